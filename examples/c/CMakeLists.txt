# cmake -B build -DCMAKE_PREFIX_PATH=SYSROOT && cmake --build build
cmake_minimum_required(VERSION 3.13)
project(vehicle C)
find_package(aee 1.0 REQUIRED)

add_executable(vehicle vehicle.c)
target_link_libraries(vehicle aee::aee)

add_executable(vehicle-static vehicle.c)
target_link_libraries(vehicle-static aee::static)

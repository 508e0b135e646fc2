// Libaee is the on-board SDK as a shared library for C and C++. Its interface is
// aee.h, and build.sh builds it.
package main

func main() {}

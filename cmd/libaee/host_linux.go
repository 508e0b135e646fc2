package main

// void bridge_restore_file_limit(void);
import "C"

func init() { C.bridge_restore_file_limit() }

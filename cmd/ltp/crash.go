package main

import "runtime/debug"

// The runtime would end a crash with exit code 2, which means a wrong command. A signal cannot be mistaken for that.
func init() { debug.SetTraceback("crash") }

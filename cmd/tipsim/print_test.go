package main

import "testing"

func TestPrint(t *testing.T) { runScripts(t, "print") }

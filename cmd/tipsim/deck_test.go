package main

import "testing"

func TestDeck(t *testing.T) { runScripts(t, "deck") }

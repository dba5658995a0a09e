//go:build unix

package serial_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"tipsim/decks"
	"tipsim/devices/serial"
	"tipsim/internal/medium"
	"tipsim/internal/serialtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const fast = 460800

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// bounded returns a context that ends a test that would hang.
func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func open[D io.Closer](t *testing.T, build func(serial.Config, serial.Options) (D, error), c serial.Config, o serial.Options) D {
	t.Helper()
	device, err := build(c, o)
	must(t, err)
	t.Cleanup(func() { must(t, device.Close()) })
	return device
}

func numbered(n int) []decks.Image {
	var lines []string
	for i := 1; i <= n; i++ {
		lines = append(lines, fmt.Sprintf("CARD %d OF THE DECK", i))
	}
	return serialtest.Cards(lines...)
}

// wantFault checks the kind, card and words of a fault.
func wantFault(t *testing.T, err error, offline bool, card int64, words string) {
	t.Helper()
	f, ok := errors.AsType[*medium.Fault](err)
	if !ok || f.Offline != offline || f.Card != card || !strings.Contains(f.Error(), words) {
		t.Fatalf("got %#v (%v), want a fault with offline %v at card %d that says %q", err, err, offline, card, words)
	}
}

const offline, stopped = true, false

func TestATerminalTypesAndPrints(t *testing.T) {
	t.Parallel()
	m := serialtest.NewTerminal(t, serialtest.Model{})
	line, err := serial.OpenTerminal(bounded(t), serial.Config{Device: m.Path, Profile: "Teletype 33", Baud: fast})
	must(t, err)
	defer line.Close()
	_, err = io.WriteString(line, "HELLO\r\n")
	must(t, err)
	serialtest.Await(t, "HELLO, with fill", func() bool { return m.Received() == "HELLO\r\n\x00" })

	m.Send("\xC0\xCC") // with parity
	typed := make([]byte, 2)
	if _, err := io.ReadFull(line, typed); err != nil || string(typed) != "@L" {
		t.Fatalf("read %q, %v", typed, err)
	}
	m.Unplug()
	if _, err := line.Read(typed); err == nil || !strings.Contains(err.Error(), "unplugged") {
		t.Fatalf("after unplugging: %v", err)
	}
}

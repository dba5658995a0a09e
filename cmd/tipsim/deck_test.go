package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"tipsim/internal/testenv"
)

func TestDeck(t *testing.T) { runScripts(t, "deck") }

// BenchmarkDeckConvert races dd over a million EBCDIC cards. Both write to a
// file on standard output, which neither syncs.
func BenchmarkDeckConvert(b *testing.B) {
	dd, dir := testenv.Program(b, "dd"), b.TempDir()
	deck := filepath.Join(dir, "deck.ebc")
	var text strings.Builder
	for i := range 1_000_000 {
		fmt.Fprintf(&text, "%-72s%08d\n", fmt.Sprintf("      X%d = A(I,J) * B(%d) + SQRT(Y)", i, i%977), i)
	}
	punch := exec.Command("tipsim", "deck", "convert", "-", deck)
	punch.Stdin = strings.NewReader(text.String())
	if err := punch.Run(); err != nil {
		b.Fatal(err)
	}
	timed := func(name string, args ...string) time.Duration {
		out, err := os.CreateTemp(dir, "")
		if err != nil {
			b.Fatal(err)
		}
		defer os.Remove(out.Name())
		defer out.Close()
		cmd, start := exec.Command(name, args...), time.Now()
		cmd.Stdout = out
		err = cmd.Run()
		took := time.Since(start)
		if got, _ := os.ReadFile(out.Name()); err != nil || !bytes.Equal(got, []byte(text.String())) {
			b.Fatalf("%s wrote other text: %v", name, err)
		}
		return took
	}
	var ours, theirs time.Duration
	for b.Loop() {
		ours += timed("tipsim", "deck", "convert", deck, "-")
		theirs += timed(dd, "conv=ascii", "cbs=80", "bs=64k", "if="+deck)
	}
	b.ReportMetric(float64(ours.Nanoseconds())/float64(b.N), "ns/op")
	b.ReportMetric(theirs.Seconds()/ours.Seconds(), "times-dd")
}

package main

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"tipsim/internal/testenv"
)

// BenchmarkPrintPDF races gzip -6 over a listing of 100,000 lines and 10 MB.
func BenchmarkPrintPDF(b *testing.B) {
	gzip, dir := testenv.Program(b, "gzip"), b.TempDir()
	listing, pdf := filepath.Join(dir, "big.asa"), filepath.Join(dir, "big.pdf")
	writeAssemblyListing(b, listing, 100_000)
	timed := func(cmd *exec.Cmd) time.Duration {
		start := time.Now()
		if out, err := cmd.CombinedOutput(); err != nil {
			b.Fatalf("%v: %s", err, out)
		}
		return time.Since(start)
	}
	var ours, theirs time.Duration
	var peakKiB int64
	for b.Loop() {
		cmd := exec.Command("tipsim", "print", listing, "--out", pdf)
		ours += timed(cmd)
		theirs += timed(exec.Command(gzip, "-6", "--keep", "--force", listing))
		peakKiB = max(peakKiB, cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	}
	info, err := os.Stat(pdf)
	if err != nil {
		b.Fatal(err)
	}
	b.ReportMetric(float64(ours.Nanoseconds())/float64(b.N), "ns/op")
	b.ReportMetric(ours.Seconds()/theirs.Seconds(), "of-gzip-time")
	b.ReportMetric(float64(peakKiB)/1024, "MiB-peak")
	b.ReportMetric(float64(info.Size())/1e6, "MB-written")
}

// writeAssemblyListing writes lines of 100 bytes: addresses, object code and remarks.
func writeAssemblyListing(b *testing.B, path string, lines int) {
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	w, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	words := strings.Fields("LOAD STORE THE NEXT RECORD IF TOTAL RATE HOURS IS ZERO (R1) BRANCH TO WORK AREA")
	for i := range lines {
		line := fmt.Appendf(nil, " %06X %08X %6d ", 4*i, random.Uint32(), i)
		for len(line) < 100 {
			line = append(append(line, ' '), words[random.IntN(len(words))]...)
		}
		if i%60 == 0 {
			line[0] = '1'
		}
		fmt.Fprintf(w, "%.99s\n", line)
	}
	if err := errors.Join(w.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
}

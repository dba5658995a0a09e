package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"

	"tipsim/internal/testenv"
)

func measureConvert(t *trial) {
	dd, n := testenv.Program(t, "dd"), t.scaled(1_000_000)
	text := dataCards("X", n)
	t.execute(t.dir, dd, "conv=ebcdic", "cbs=80", "bs=64k", "status=none", "if="+t.write(t.dir, "deck.txt", text))
	cards := t.read(t.dir, "stdout")
	deck, tenth := t.write(t.dir, "deck.ebc", cards), t.write(t.dir, "tenth.ebc", cards[:len(cards)/10])
	convert := func(want []byte, args ...string) func() cost {
		return func() cost {
			dir := t.TempDir()
			defer os.RemoveAll(dir)
			c := t.execute(dir, args...)
			if !bytes.Equal(t.read(dir, "stdout"), want) {
				t.Fatalf("%s wrote other text", args[0])
			}
			return c
		}
	}
	costs := race(t.runs,
		convert(text, dd, "conv=ascii", "cbs=80", "bs=64k", "status=none", "if="+deck),
		convert(text, t.tipsim, "deck", "convert", deck, "-"),
		convert(text[:len(text)/10], t.tipsim, "deck", "convert", tenth, "-"))
	work := fmt.Sprint(n, " cards")
	t.compare(work, ms(costs[1].time), "dd conv=ascii", ms(costs[0].time), atMost, 0.5)
	t.scales(work, costs[1], costs[2])
}

const linesPerPage = 60

func measurePDF(t *trial) {
	gzip, pdftotext, n := testenv.Program(t, "gzip"), testenv.Program(t, "pdftotext"), t.scaled(100_000)
	lines := assemblyListing(n)
	listing := t.write(t.dir, "listing.asa", []byte(strings.Join(lines, "\n")+"\n"))
	costs := race(t.runs,
		func() cost { return t.execute(t.dir, gzip, "-6", "--stdout", listing) },
		func() cost { return t.execute(t.dir, t.tipsim, "print", listing, "--out", "listing.pdf") })

	lastPage := (n - 1) / linesPerPage
	t.execute(t.dir, pdftotext, "-layout", "-f", fmt.Sprint(lastPage+1), "listing.pdf", "-")
	page := strings.Join(strings.Fields(string(t.read(t.dir, "stdout"))), " ")
	for _, line := range lines[lastPage*linesPerPage:] {
		if !strings.Contains(page, strings.Join(strings.Fields(line[1:]), " ")) {
			t.Fatalf("the PDF's last page lacks %q", line)
		}
	}
	t.compare(fmt.Sprint(n, " lines"), ms(costs[1].time), "gzip -6", ms(costs[0].time), atMost, 0.8)
	t.expect("memory", mebibytes(costs[1].memory), atMost, 50)
	t.expect("size of the PDF", figure{float64(len(t.read(t.dir, "listing.pdf"))) / 1e6, "MB"}, atMost, 6)
}

// assemblyListing returns ASA lines of 99 bytes: addresses, object code and remarks.
func assemblyListing(n int) []string {
	words := strings.Fields("LOAD STORE THE NEXT RECORD IF TOTAL RATE HOURS IS ZERO (R1) BRANCH TO WORK AREA")
	lines, random := make([]string, n), rand.New(rand.NewPCG(1, 2))
	for i := range lines {
		line := fmt.Appendf(nil, " %06X %08X %6d ", 4*i, random.Uint32(), i)
		for len(line) < 99 {
			line = append(append(line, ' '), words[random.IntN(len(words))]...)
		}
		if i%linesPerPage == 0 {
			line[0] = '1'
		}
		lines[i] = string(line[:99])
	}
	return lines
}

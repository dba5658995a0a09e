// Package herculestest runs Hercules as an 80/80 lister, for tests and benchmarks.
//
// It needs no operating system: a short S/370 program copies each card from a
// 3505 socket reader to a 1403 socket printer. Connect to the printer first,
// then send a deck to the reader and close.
package herculestest

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"tipsim/internal/testenv"
)

// FastestChain is the number of cards to an I/O at which Hercules went fastest.
const FastestChain = 100

// Options say how the lister is set up.
type Options struct {
	EBCDIC bool // the reader takes 80-byte records, and not lines
	// Chain is how many cards each I/O reads or prints, at most FastestChain.
	// Every deck must be a multiple of it. Zero is 1.
	Chain int
}

// A Lister is a running Hercules.
type Lister struct {
	Reader, Printer string // HOST:PORT
	log             string
}

const program = "" +
	"41100800 50100048" + // 200 point the CAW at the read CCWs
	"9C00000C 47700240" + // 208 SIO reader; not started: 240
	"9D00000C 47200210" + // 210 TIO until done
	"91030044 47700248" + // 218 unit check or end of deck: wait
	"41100C00 50100048" + // 220 point the CAW at the write CCWs
	"9C00000E 47700228" + // 228 SIO printer until started
	"9D00000E 47200230" + // 230 TIO until done
	"47F00200 07000700" + // 238 next card
	"47200208 47F0024C" + // 240 busy: try again, else look at the status
	"82000260" + //          248 wait for the next deck's interrupt
	"91030044 47700248 47F00200" // 24C no deck: wait, else start over

func coreImage(chain int) []byte {
	const (
		start, waitPSW, reads, writes, cards = 0x200, 0x260, 0x800, 0xC00, 0x1000
		restartPSW, ioPSW                    = 0x00, 0x78
		read, writeAndSpace                  = 0x02, 0x09
		chained, anyLength                   = 0x40, 0x20
	)
	core := make([]byte, 0x4000)
	put := func(at int, word uint64) { binary.BigEndian.PutUint64(core[at:], word) }
	put(restartPSW, start)
	put(ioPSW, start)
	put(waitPSW, 0x8002<<48)
	code, _ := hex.DecodeString(strings.ReplaceAll(program, " ", "")) // a constant
	copy(core[start:], code)
	for i := range chain {
		ccw := uint64(cards+80*i)<<32 | anyLength<<24 | 80
		if i < chain-1 {
			ccw |= chained << 24
		}
		put(reads+8*i, read<<56|ccw)
		put(writes+8*i, writeAndSpace<<56|ccw)
	}
	return core
}

// Start starts a lister that runs until the test ends. It skips the test if
// Hercules is not installed.
func Start(t testenv.T, o Options) *Lister {
	t.Helper()
	dir, code := t.TempDir(), "ascii"
	if o.EBCDIC {
		code = "ebcdic"
	}
	l := &Lister{Reader: testenv.Address(t), Printer: testenv.Address(t), log: filepath.Join(dir, "log")}
	for name, content := range map[string]string{
		"core":        string(coreImage(max(o.Chain, 1))),
		"hercules.rc": "loadcore core 0\nrestart\n",
		"h.cnf": "MAINSIZE 2\nNUMCPU 1\nARCHMODE S/370\nCODEPAGE 819/037\n" +
			fmt.Sprintf("000C 3505 %s sockdev %s eof\n000E 1403 %s sockdev\n", l.Reader, code, l.Printer),
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	log, err := os.Create(l.log)
	check(t, err)
	defer log.Close()
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "hercules"), "-d", "-f", "h.cnf")
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, log, log
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // killed
	l.await(t, "Restart key depressed", 1)
	return l
}

func check(t testenv.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// await waits until Hercules has logged some text n times, and returns the log.
func (l *Lister) await(t testenv.T, text string, n int) []byte {
	t.Helper()
	for start := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		log, err := os.ReadFile(l.log)
		check(t, err)
		if bytes.Count(log, []byte(text)) >= n {
			return log
		}
		if time.Since(start) > time.Minute {
			t.Fatalf("Hercules did not log %q:\n%s", text, log)
		}
	}
}

// AwaitPrinter waits until the printer has its first client. Until then the
// lister drops what it reads.
func (l *Lister) AwaitPrinter(t testenv.T) {
	t.Helper()
	l.await(t, "connected to device 000E", 1)
}

// DialReader returns the reader's first client. Hercules turns clients away
// while the lister is starting.
func (l *Lister) DialReader(t testenv.T) net.Conn {
	t.Helper()
	for tries := 1; tries <= 100; tries++ {
		conn, err := net.Dial("tcp", l.Reader)
		check(t, err)
		if bytes.Contains(l.await(t, "to device 000C", tries), []byte("connected to device 000C")) {
			return conn
		}
		_ = conn.Close()
	}
	t.Fatal("the reader of Hercules stays busy")
	return nil
}

// List sends a deck of 80-column ASCII lines, checks that the same comes out of
// the printer, and returns how long that took. It can be called once.
func (l *Lister) List(t testenv.T, deck []byte) time.Duration {
	t.Helper()
	printer, err := net.Dial("tcp", l.Printer)
	check(t, err)
	defer printer.Close()
	l.AwaitPrinter(t)
	reader := l.DialReader(t)
	start := time.Now()
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		_, _ = reader.Write(deck) // the listing shows a failure
	}()
	listing := make([]byte, len(deck))
	check(t, printer.SetReadDeadline(start.Add(5*time.Minute)))
	_, err = io.ReadFull(printer, listing)
	took := time.Since(start)
	_ = reader.Close()
	<-sent
	check(t, err)
	if !bytes.Equal(listing, deck) {
		t.Fatal("the listing differs from the deck")
	}
	return took
}

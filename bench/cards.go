package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"tipsim/internal/hercules/herculestest"
	"tipsim/internal/testenv"
)

func measureCards(t *trial) {
	socat, n := testenv.Program(t, "socat"), t.scaled(1_000_000)
	deck := t.write(t.dir, "deck.txt", newJob(1, n).deck())
	run := func(deck string, cards int, via string) func() cost {
		return func() cost {
			dir := t.TempDir()
			defer os.RemoveAll(dir)
			c := t.execute(dir, t.tipsim, "run", deck, "--via", via, "--out", "listing.txt")
			t.checkListing(t.read(dir, "listing.txt"), func(number int) job { return newJob(number, cards) })
			return c
		}
	}
	costs := race(t.runs,
		func() cost { return t.twoHops(socat, deck) },
		run(deck, n, "socket"),
		run(deck, n, "ftp"),
		run(t.write(t.dir, "tenth.txt", newJob(1, n/10).deck()), n/10, "socket"))
	hops, bySocket, byFTP, tenth := costs[0], costs[1], costs[2], costs[3]

	work := fmt.Sprint(n, " cards")
	t.compare(work+" by socket", ms(bySocket.time), "two socat hops", ms(hops.time), atMost, 3)
	t.compare(work+" by FTP", ms(byFTP.time), "two socat hops", ms(hops.time), atMost, 5)
	t.expect("memory, by socket", mebibytes(bySocket.memory), atMost, 64)
	t.expect("memory, by FTP", mebibytes(byFTP.memory), atMost, 64)
	t.scales(work, bySocket, tenth)
	t.expect("cards a second", perSecond(n, bySocket.time), atLeast, 300_000)

	few := t.scaled(200) * herculestest.FastestChain
	took := herculestest.Start(t, herculestest.Options{Chain: herculestest.FastestChain}).List(t, dataCards("X", few))
	t.compare("cards a second", perSecond(n, bySocket.time), "Hercules", perSecond(few, took), atLeast, 100)
}

// twoHops sends a file over loopback to disk, and from there once more.
func (t *trial) twoHops(socat, deck string) cost {
	dir := t.TempDir()
	defer os.RemoveAll(dir)
	syncDisks()
	start := time.Now()
	t.hop(socat, dir, deck, "spooled")
	t.hop(socat, dir, "spooled", "printed")
	took := time.Since(start)
	if !bytes.Equal(t.read(dir, "printed"), t.read("", deck)) {
		t.Fatal("socat changed the deck")
	}
	return cost{time: took}
}

func (t *trial) hop(socat, dir, from, to string) {
	const blockSize = "-b131072" // its own 8 KiB would make an easier yardstick
	receiver := t.command(dir, socat, "-d", "-d", "-u", blockSize, "TCP-LISTEN:0,bind=127.0.0.1", "CREATE:"+to)
	log, err := receiver.StderrPipe()
	t.check(err)
	t.check(receiver.Start())
	listening, err := bufio.NewReader(log).ReadString('\n')
	t.check(err)
	address := strings.TrimSpace(listening[strings.LastIndexByte(listening, ' ')+1:])
	t.check(t.command(dir, socat, "-u", blockSize, "OPEN:"+from, "TCP:"+address).Run())
	_, _ = io.Copy(io.Discard, log) // Wait tells of a failure
	t.check(receiver.Wait())
	file, err := os.Open(filepath.Join(dir, to))
	t.check(err)
	defer file.Close()
	t.check(file.Sync())
}

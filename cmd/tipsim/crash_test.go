package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"tipsim/internal/testenv"
)

var listedJob = regexp.MustCompile(`^JOB (\d+)  (\w+) `)

// A tally is a printer that counts the whole listings of each job.
type tally struct {
	mu     sync.Mutex
	copies map[string]int    // by job number
	names  map[string]string // likewise
}

func (p *tally) serve(t *testing.T, l net.Listener) {
	for {
		conn, err := l.Accept()
		if err != nil {
			return
		}
		listing, err := io.ReadAll(conn)
		if m := listedJob.FindStringSubmatch(string(listing)); err == nil && len(listing) > 0 {
			p.mu.Lock()
			if m == nil || !strings.HasSuffix(string(listing), "END OF "+m[2]+"\r\n") {
				t.Errorf("a cut-off listing ended as if whole: %.200q", listing)
			} else if p.copies[m[1]]++; p.names[m[1]] != "" && p.names[m[1]] != m[2] {
				t.Errorf("job number %s was used twice", m[1])
			} else {
				p.names[m[1]] = m[2]
			}
			p.mu.Unlock()
		}
		conn.Close()
	}
}

func TestNoAcceptedJobIsLostToKill9(t *testing.T) {
	t.Parallel()
	const kills, seed = 50, 407
	random := rand.New(rand.NewPCG(seed, seed))
	s := newSite(t, "")
	printer, printed := listenAsDevice(t, "127.0.0.1:0"), tally{copies: map[string]int{}, names: map[string]string{}}
	go printed.serve(t, printer)

	accepted := map[string]string{} // job number to name
	for round := range kills {
		s.rje, s.ftp, s.ftp1972 = "127.0.0.1:0", "off", "off"
		s.start()
		d := s.logOn(t, "ann", "")
		d.say("OUT="+printer.socket, 200)
		reader := d.input("")
		name := func(i int) string { return fmt.Sprintf("R%dJ%d", round, i) }
		go func() {
			for i, err := 0, error(nil); err == nil && i < 40; i++ {
				cards := numberedCards([]int{1, 5, 10, 400}[i%4]) // the last is too big for the ledger
				_, err = io.WriteString(reader, copyJob(name(i), "A", cards+"END OF "+name(i)))
			}
		}()
		// The moment is a random time after a random number of replies.
		count, killAfter := 0, random.IntN(30)
		for replies, err := 0, error(nil); err == nil; replies++ {
			if replies == killAfter {
				time.Sleep(time.Duration(random.IntN(3000)) * time.Microsecond)
				s.kill()
			}
			var text string
			if text, err = d.read(); err == nil && strings.HasPrefix(text, "260 ") {
				accepted[strings.Fields(text)[2]] = name(count)
				count++
			}
		}
	}

	s.rje = "127.0.0.1:0"
	s.start()
	d := s.logOn(t, "ann", "")
	eventually(t, "an empty spool", func() bool {
		return strings.Contains(d.ask("STATUS"), "you have 0 jobs") && filesUnder(t, s.dir+"/spool/files") == ""
	})
	printed.mu.Lock()
	defer printed.mu.Unlock()
	twice := 0
	for job, name := range accepted {
		if printed.names[job] != name {
			t.Errorf("job %s, %s, was accepted and never printed", job, name)
		}
		twice += max(printed.copies[job]-1, 0)
	}
	t.Logf("%d kills; %d jobs accepted; %d listings delivered a second time", kills, len(accepted), twice)
	if len(accepted) < kills {
		t.Error("too few jobs were accepted for the test to show anything")
	}
}

// The site gets a small disk of its own from bubblewrap.
func TestFullDiskRefusesOnlyTheNewJob(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	noError(t, os.Mkdir(s.dir, 0o700))
	bwrap := []string{"--die-with-parent", "--dev-bind", "/", "/", "--size", "3000000", "--tmpfs", s.dir}
	if out, err := exec.Command(testenv.Program(t, "bwrap"), append(bwrap, "true")...).CombinedOutput(); err != nil {
		testenv.Missing(t, "bubblewrap cannot make a small disk here: "+string(out))
	}
	cmd := exec.Command("bwrap", append(bwrap, "tipsim", "serve", "--rje", s.rje, "--ftp", "off", "--ftp-1972", "off")...)
	cmd.Dir = s.home
	s.launch(cmd)

	d := s.logOn(t, "ann", "")
	kept := d.submit(numberedCards(5000))
	d.hear(261, "Job "+kept)
	for _, job := range []string{numberedCards(50_000), strings.Repeat(numberedCards(100)+"/*EOF\n", 1000)} {
		reader := d.input("")
		go func() { _, _ = io.WriteString(reader, job) }()
		d.hear(460, "no space left on device")
		d.hear(60, "Input ended")
	}

	printer := listenAsDevice(t, "127.0.0.1:0")
	d.say("CHANGE "+kept+"="+printer.socket, 200)
	if got := runsOf(printer.receive()); got != "1-5000" {
		t.Errorf("the job from before has cards %s", got)
	}
	for strings.Contains(fmt.Sprint(d.backlog), "260 Job") {
		job := d.accepted()
		d.say("CHANGE "+job+"="+printer.socket, 200)
		if got := runsOf(printer.receive()); got != "1-100" {
			t.Errorf("job %s has cards %s", job, got)
		}
	}
	eventually(t, "room for a new job", func() bool {
		reader := d.input("")
		feed(t, reader, "ONE MORE\n")
		reader.Close()
		return strings.Contains(d.hear(60, "Input ended"), "1 job accepted")
	})
}

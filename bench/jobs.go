package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"tipsim/internal/reply"
	"tipsim/internal/safefile"
)

// fsyncTime is the median time to add 4 KiB to a file and sync it, of n
// tries with a pause before each.
func (t *trial) fsyncTime(n int, pause time.Duration) time.Duration {
	file, err := os.Create(filepath.Join(t.TempDir(), "synced"))
	t.check(err)
	defer file.Close()
	syncDisks()
	times, page := make([]time.Duration, t.scaled(n)), dataCards("X", 51)[:4096]
	for i := range times {
		time.Sleep(pause)
		start := time.Now()
		t.send(file, page)
		t.check(file.Sync())
		times[i] = time.Since(start)
	}
	return percentile(times, 50)
}

// newFileTime is the mean time of what a stacker must ask of the disk for each
// job: to write a new file and sync it, then rename it and sync its folder.
func (t *trial) newFileTime() time.Duration {
	dir, n := t.TempDir(), t.scaled(1000)
	start := time.Now()
	for i := range n {
		t.check(safefile.Write(filepath.Join(dir, fmt.Sprint(i)), tenCardJob(i).deck(), 0o600))
	}
	return time.Since(start) / time.Duration(n)
}

func measureJobs(t *trial) {
	n := t.scaled(10_000)
	var accepting []time.Duration
	costs := race(min(t.runs, 3),
		func() cost { return cost{time: t.fsyncTime(1000, 0)} },
		func() cost {
			accepted, printed := t.hotReader(n)
			accepting = append(accepting, accepted)
			return printed
		},
		func() cost {
			_, printed := t.hotReader(n / 10)
			return printed
		},
		func() cost { return cost{time: t.newFileTime()} })
	fsync, printed, tenth, newFile := ms(costs[0].time), costs[1], costs[2], costs[3]
	t.compare("time for each job accepted", ms(percentile(accepting, 50)/time.Duration(n)), "one fsync", fsync, atMost, 1.0/5)
	t.compare("time for each job printed", ms(printed.time/time.Duration(n)), "one fsync", fsync, atMost, 3)
	t.note("time to sync and name a new file", ms(newFile.time))
	t.scales(fmt.Sprint(n, " jobs"), printed, tenth)
}

// hotReader passes n jobs from a TIP's hopper through a server to the TIP's
// stacker. The memory is the server's.
func (t *trial) hotReader(n int) (accepted time.Duration, printed cost) {
	site, tip := t.serve(t.TempDir()), t.tip(1)
	u := t.logOn(site, "ann")
	u.do("OUT=" + socket(tip.printer(0)))
	t.write(tip.hopper(0), "jobs.txt", tenCardJobs(1, n))
	syncDisks()
	t.pause(200 * time.Millisecond) // for the deck to settle

	start := time.Now()
	u.do("INPUT=" + socket(tip.reader(0)))
	u.await(func(h tally) bool { return len(h.accepted) >= n })
	accepted = time.Since(start)
	u.await(func(h tally) bool { return h.delivered >= n })
	printed = cost{time.Since(start), site.peakMemory()}

	site.stop()
	tip.stop()
	copies := t.checkStacker(tip.paper(0), tenCardJob)
	for _, id := range u.heard().accepted {
		if copies[id] != 1 || len(copies) != n {
			t.Fatalf("%d of %d jobs were printed, and job %d %d times", len(copies), n, id, copies[id])
		}
	}
	return accepted, printed
}

func measureLatency(t *trial) {
	u := t.logOn(t.serve(t.TempDir()), "ann")
	printed, reader := u.attachPrinter(1), u.attachReader()
	const idle = 50 * time.Millisecond
	busyFsync, idleFsync := t.fsyncTime(1000, 0), t.fsyncTime(100, idle)
	times := make([]time.Duration, t.scaled(100))
	for i := range times {
		t.pause(idle)
		deck := tenCardJob(i).deck()
		start := time.Now()
		t.send(reader, deck)
		times[i] = receive(t, printed).began.Sub(start)
	}
	const what = "last card to first line, median"
	median := ms(percentile(times, 50))
	t.compare(what, median, "one fsync, when idle", ms(idleFsync), atMost, 10)
	t.noteBeside(what, median, "one fsync, in a loop", ms(busyFsync))
}

func measureUsers(t *trial) {
	const longestPause = 2 * time.Second
	n, jobsEach, site := t.scaled(500), t.scaled(10), t.serve(t.TempDir())
	users, readers, printers := make([]*user, n), make([]io.Writer, n), make([]<-chan listing, n)
	t.each(n, func(i int) {
		users[i] = t.logOn(site, fmt.Sprint("user", i))
		printers[i], readers[i] = users[i].attachPrinter(jobsEach+1), users[i].attachReader()
	})
	submit := func(i, job int) (status time.Duration) {
		t.send(readers[i], tenCardJob(job*n+i).deck())
		return users[i].do("STATUS")
	}
	steady, rush := make([]time.Duration, n*jobsEach), make([]time.Duration, n)
	t.each(n, func(i int) {
		random := rand.New(rand.NewPCG(t.seed, uint64(i)))
		for job := range jobsEach {
			t.pause(time.Duration(random.Int64N(int64(longestPause))))
			steady[job*n+i] = submit(i, job)
		}
	})
	t.each(n, func(i int) { rush[i] = submit(i, jobsEach) })

	lost := n * (jobsEach + 1)
	for i, u := range users {
		u.await(func(h tally) bool { return h.delivered > jobsEach })
		for _, id := range u.heard().accepted {
			if len(printers[i]) > 0 && (<-printers[i]).id == id {
				lost--
			}
		}
	}
	t.expect(fmt.Sprintf("jobs of %d users lost, or out of turn", n), count(lost), atMost, 0)
	t.expect("STATUS, 99th percentile, a job a second each", ms(percentile(steady, 99)), atMost, 50)
	t.note("the same, when all submit and ask at once", ms(percentile(rush, 99)))
	t.expect("the server's memory", mebibytes(site.peakMemory()), atMost, 256)
}

func measureHeld(t *trial) {
	n := t.scaled(100_000)
	whole, tenth := t.fillSpool(n), t.fillSpool(n/10)
	work := fmt.Sprint(n, " jobs")
	t.scales(work+" run and held", whole.filling, tenth.filling)
	t.expect("start-up with "+work, ms(whole.restart.time), atMost, 1000)
	t.scales("start-up with "+work, whole.restart, tenth.restart)
	t.expect("STATUS with "+work+", 99th percentile", ms(whole.status), atMost, 50)
	t.compare("STATUS with "+work+", 99th percentile", ms(whole.status), "a tenth of them", ms(tenth.status), atMost, tenfoldTime)
}

type fullSpool struct {
	filling, restart cost
	status           time.Duration
}

// fillSpool runs n jobs whose output is held, and then starts the server again.
func (t *trial) fillSpool(n int) (f fullSpool) {
	site := t.serve(t.TempDir())
	u := t.logOn(site, "ann")
	reader, deck := u.attachReader(), tenCardJobs(1, n)
	syncDisks()
	start := time.Now()
	t.send(reader, deck)
	u.await(func(h tally) bool { return h.completed >= n })
	f.filling = cost{time.Since(start), site.peakMemory()}
	ids := u.heard().accepted

	f.restart = race(t.runs, func() cost {
		site.stop()
		site = t.serve(site.dir)
		return cost{site.startUp, site.peakMemory()}
	})[0]

	u = t.logOn(site, "ann")
	var answers []time.Duration
	for random := rand.New(rand.NewPCG(t.seed, 0)); len(answers) < t.scaled(2000); {
		answers = append(answers, u.do("STATUS"), u.do(fmt.Sprint("STATUS ", ids[random.IntN(n)])))
	}
	f.status = percentile(answers, 99)

	jobs, err := u.Jobs(t.ctx, false)
	t.check(err)
	if held := slices.DeleteFunc(jobs, func(j reply.Job) bool { return j.Failed || j.Files[0].State != reply.FileHeld }); len(held) != n {
		t.Fatalf("%d of %d jobs are held", len(held), n)
	}
	site.stop()
	return f
}

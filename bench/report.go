package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A figure is a number with its unit.
type figure struct {
	value float64
	unit  string
}

func ms(d time.Duration) figure       { return figure{d.Seconds() * 1000, "ms"} }
func mebibytes(n int64) figure        { return figure{float64(n) / (1 << 20), "MiB"} }
func count[N int | int64](n N) figure { return figure{value: float64(n)} }

func perSecond(n int, d time.Duration) figure { return figure{float64(n) / d.Seconds(), "/s"} }

func (f figure) String() string {
	number := strconv.FormatFloat(f.value, 'g', 3, 64)
	if f.value >= 100 {
		number = strconv.FormatFloat(f.value, 'f', 0, 64)
	}
	return strings.TrimSpace(number + " " + f.unit)
}

// A bound is the side of its limit on which a figure must lie.
type bound string

const (
	atMost  bound = "at most"
	atLeast bound = "at least"
)

func (t *trial) print(what string, got figure, beside, target, verdict string) {
	line := fmt.Sprintf("  %-44s %11s  %-46s %-20s %s", what, got, beside, target, verdict)
	fmt.Fprintln(t.out, strings.TrimRight(line, " "))
}

func (t *trial) judge(value float64, b bound, limit float64) string {
	if b == atMost && value <= limit || b == atLeast && value >= limit {
		return "holds"
	}
	t.missed = true
	return "DOES NOT HOLD"
}

// note reports a figure that has no target.
func (t *trial) note(what string, got figure) { t.print(what, got, "", "", "") }

// expect reports a figure whose target is in its own unit.
func (t *trial) expect(what string, got figure, b bound, limit float64) {
	t.print(what, got, "", fmt.Sprint(b, " ", figure{limit, got.unit}), t.judge(got.value, b, limit))
}

// compare reports a figure whose target is a multiple of a yardstick.
func (t *trial) compare(what string, got figure, name string, yardstick figure, b bound, limit float64) {
	t.print(what, got, got.beside(name, yardstick), fmt.Sprint(b, " ", figure{limit, "x"}), t.judge(got.value/yardstick.value, b, limit))
}

// noteBeside is compare with no target.
func (t *trial) noteBeside(what string, got figure, name string, yardstick figure) {
	t.print(what, got, got.beside(name, yardstick), "", "")
}

func (f figure) beside(name string, yardstick figure) string {
	return fmt.Sprintf("%v %s (%v)", figure{f.value / yardstick.value, "x"}, name, yardstick)
}

// What ten times the work may cost, with room for noise.
const (
	tenfoldTime   = 12
	tenfoldMemory = 1.5
)

// scales reports what work cost beside a tenth of it.
func (t *trial) scales(work string, whole, tenth cost) {
	t.compare(work+": time", ms(whole.time), "a tenth of them", ms(tenth.time), atMost, tenfoldTime)
	t.compare(work+": memory", mebibytes(whole.memory), "a tenth of them", mebibytes(tenth.memory), atMost, tenfoldMemory)
}

// A cost is the wall time and peak resident memory of some work.
type cost struct {
	time   time.Duration
	memory int64
}

// race does each piece of work in turn, runs times over, so that a change in
// the machine's load falls on all alike. It returns the median time and the
// greatest memory of each.
func race(runs int, work ...func() cost) []cost {
	costs, times := make([]cost, len(work)), make([][]time.Duration, len(work))
	for range runs {
		for i, do := range work {
			c := do()
			times[i] = append(times[i], c.time)
			costs[i] = cost{percentile(times[i], 50), max(costs[i].memory, c.memory)}
		}
	}
	return costs
}

func percentile[V cmp.Ordered](values []V, p int) V {
	return slices.Sorted(slices.Values(values))[len(values)*p/100]
}

// Package units reads and writes sizes and times as people put them in a
// configuration file or a command.
package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// A Size is a number of bytes.
type Size int64

// Common sizes.
const (
	KiB Size = 1 << (10 * (iota + 1))
	MiB
	GiB
)

var suffixes = map[string]Size{
	"": 1, "b": 1, "k": KiB, "kib": KiB, "kb": 1e3,
	"m": MiB, "mib": MiB, "mb": 1e6, "g": GiB, "gib": GiB, "gb": 1e9,
}

func (s Size) String() string {
	for _, name := range []string{"GiB", "GB", "MiB", "MB", "KiB", "kB"} {
		if unit := suffixes[strings.ToLower(name)]; s != 0 && s%unit == 0 {
			return fmt.Sprintf("%d%s", s/unit, name)
		}
	}
	return fmt.Sprintf("%dB", int64(s))
}

// MarshalText writes the size exactly, in the largest unit that can.
func (s Size) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads a size such as "4096", "64KiB" or "1.5 GB".
func (s *Size) UnmarshalText(text []byte) error {
	lower := strings.ToLower(strings.TrimSpace(string(text)))
	digits := strings.TrimRight(lower, "bikmg")
	unit, known := suffixes[lower[len(digits):]]
	n, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if bytes := n * float64(unit); known && err == nil && bytes >= 0 && bytes < math.MaxInt64 {
		*s = Size(bytes)
		return nil
	}
	return fmt.Errorf("%q is not a size such as 500KiB or 2GiB", text)
}

// ParseDuration reads what time.ParseDuration does, and whole days such as "7d".
func ParseDuration(text string) (time.Duration, error) {
	plain := strings.ToLower(strings.ReplaceAll(text, " ", ""))
	if days, ok := strings.CutSuffix(plain, "d"); ok {
		if n, err := strconv.ParseUint(days, 10, 16); err == nil {
			return time.Duration(n) * 24 * time.Hour, nil
		}
	}
	d, err := time.ParseDuration(plain)
	if err != nil || d < 0 {
		return 0, fmt.Errorf("%q is not a time such as 30s, 5m or 7d", text)
	}
	return d, nil
}

// Count writes n with its noun, as in "1 card" and "2 cards".
func Count[N ~int | ~int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

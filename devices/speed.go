package devices

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A Speed is a multiple of the real machine's: an IBM 2540 reads 1,000 cards a
// minute and punches 300, and a 1403 prints 1,100 lines.
type Speed float64

// The speeds that have names.
const (
	FlatOut Speed = 0 // "max"
	Real    Speed = 1 // "real"
)

const (
	slowest Speed = 0.01
	fastest Speed = 10000

	readTime  = time.Minute / 1000
	punchTime = time.Minute / 300
	printTime = time.Minute / 1100
)

func (s Speed) String() string {
	switch s {
	case FlatOut:
		return "max"
	case Real:
		return "real"
	}
	return strconv.FormatFloat(float64(s), 'f', -1, 64) + "x"
}

// MarshalText writes what UnmarshalText reads.
func (s Speed) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads "max", "real", or a multiple such as "10x" or "0.5".
func (s *Speed) UnmarshalText(text []byte) error {
	switch word := strings.ToLower(strings.TrimSpace(string(text))); word {
	case "", "max":
		*s = FlatOut
	case "real":
		*s = Real
	default:
		n, err := strconv.ParseFloat(strings.TrimSuffix(word, "x"), 64)
		if err != nil || Speed(n).Validate() != nil {
			return badSpeed(strconv.Quote(string(text)))
		}
		*s = Speed(n)
	}
	return nil
}

// Validate refuses a speed outside 0.01x to 10000x, unless it is FlatOut.
func (s Speed) Validate() error {
	if s == FlatOut || s >= slowest && s <= fastest {
		return nil
	}
	return badSpeed(s.String())
}

func badSpeed(text string) error {
	return fmt.Errorf("%s is not a speed: use max, real, or a multiple of real from %v to %v", text, slowest, fastest)
}

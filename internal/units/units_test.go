package units

import (
	"testing"
	"time"
)

func TestSize(t *testing.T) {
	for text, want := range map[string]string{
		"4096": "4KiB", "64kib": "64KiB", "1.5 GB": "1500MB", "1001": "1001B", "2G": "2GiB", "0": "0B",
		"": "", "-1": "", "lots": "", "1e30": "", "nan": "",
	} {
		var s Size
		if err := s.UnmarshalText([]byte(text)); (err != nil) != (want == "") || err == nil && s.String() != want {
			t.Errorf("%q = %v, %v; want %q", text, s, err, want)
		}
	}
}

func TestParseDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"7d": 168 * time.Hour, "90 S": 90 * time.Second, "1h30m": 90 * time.Minute, "30": 0, "-1s": 0, "d": 0,
	} {
		if got, err := ParseDuration(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q = %v, %v; want %v", text, got, err, want)
		}
	}
}

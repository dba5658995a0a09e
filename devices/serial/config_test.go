package serial_test

import (
	"strings"
	"testing"

	"tipsim/devices/serial"
)

func TestDefaultsComeFromTheProtocolOrProfile(t *testing.T) {
	for want, c := range map[string]serial.Config{
		"9600 8N1, text, flow none":         {},
		"115200 8N1, documation, flow none": {Protocol: "Documation"},
		"9600 8N1, kp029, flow none":        {Protocol: "KP029"},
		"300 8N1, la36, flow none":          {Profile: "LA-36"},
		"9600 8N1, la120, flow xonxoff":     {Profile: "la120"},
		"1200 7O1, la120, flow rtscts":      {Profile: "la120", Baud: 1200, DataBits: 7, Parity: "Odd", Flow: "RTS/CTS"},
		"110 7E2, tty33, flow none":         {Profile: "teletype33"},
	} {
		if c.Device = "X"; c.String() != "X at "+want {
			t.Errorf("got %v, want %s", c, want)
		}
	}
}

func TestValidateNamesEveryFaultyKey(t *testing.T) {
	for _, test := range []struct {
		kind   string
		config serial.Config
		keys   string
	}{
		{"printer", serial.Config{Device: "X", Profile: "la120", Fill: new(0), Upper: new(true)}, ""},
		{"punch", serial.Config{Device: "X", Protocol: "kp029", Verify: true, EndAfter: 1}, ""},
		{"printer", serial.Config{}, "device"},
		{"printer", serial.Config{Device: "X", Protocol: "kp029", Baud: 14400}, "protocol baud"},
		{"printer", serial.Config{Device: "X", Profile: "la37", Parity: "mark", StopBits: 3, Flow: "dtr"}, "profile parity stop_bits flow"},
		{"printer", serial.Config{Device: "X", CPS: -1, Width: 5, Fill: new(-1), ResetWait: -1}, "cps reset_wait width fill"},
		{"punch", serial.Config{Device: "X", Protocol: "documation"}, "protocol"},
		{"reader", serial.Config{Device: "X", Protocol: "documation", DataBits: 7, Flow: "xonxoff"}, "data_bits flow"},
		{"reader", serial.Config{Device: "X", Verify: true, Width: 80, Upper: new(true), EndAfter: -1}, "end_after verify width upper"},
	} {
		var keys []string
		if err := test.config.Validate(test.kind); err != nil {
			for line := range strings.Lines(err.Error()) {
				key, _, _ := strings.Cut(line, ":")
				keys = append(keys, key)
			}
		}
		if got := strings.Join(keys, " "); got != test.keys {
			t.Errorf("%s %#v: faults in %q, want %q", test.kind, test.config, got, test.keys)
		}
	}
}

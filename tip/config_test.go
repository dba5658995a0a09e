package tip_test

import (
	"fmt"
	"strings"
	"testing"

	"tipsim/devices"
	"tipsim/tip"
)

func TestEveryFaultIsNamedByItsKey(t *testing.T) {
	c := tip.Config{Address: "here", Base: 65500, Terminals: "4023", Speed: -1, Devices: []tip.Device{
		{Port: 64, Kind: "plotter"},
		{Port: 5, Kind: tip.Reader, Hopper: "in", Stacker: "out", Format: "pdf", From: []string{"NOWHERE"}, Records: "long"},
		{Port: 5, Kind: tip.Reader, Hopper: "./in", Wild: true, RJE: &tip.RJE{Server: "X", Printer: 6}},
		{Port: 6, Kind: tip.Punch, Format: "ascii80", CloseAfterDeck: true, Speed: new(devices.Speed(1e9))},
		{Port: 7, Kind: tip.Printer, Hopper: "x", Format: "cbn", RJE: &tip.RJE{User: "ann"}},
		{Port: 8, Kind: tip.Terminal},
	}}
	var keys []string
	for line := range strings.Lines(c.Validate().Error()) {
		key, _, _ := strings.Cut(line, ":")
		keys = append(keys, strings.TrimPrefix(strings.TrimPrefix(key, "tip."), "devices"))
	}
	const want = "address base terminals speed [0].port [0].kind [1].stacker [1].records [1].from [1].format " +
		"[2].port [2].wild [2].rje.server [2].rje.user [2].rje.printer [2].hopper " +
		"[3].close_after_deck [3].speed [3].format [4].hopper [4].rje [4].format [4].rje.server [5].serial"
	if got := strings.Join(keys, " "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if err := tip.DefaultConfig().Validate(); err != nil {
		t.Error(err)
	}
}

func TestAPasswordIsNotPrinted(t *testing.T) {
	if shown := fmt.Sprintf("%+v", home); strings.Contains(shown, "secret") {
		t.Error(shown)
	}
}

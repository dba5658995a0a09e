package serial

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	tarm "github.com/tarm/serial"

	"tipsim/devices/serial/internal/line"
)

// Config is the key "serial" of a device. A zero field has the default of the
// protocol or profile. Names may be in any letter case.
type Config struct {
	Device   string `yaml:"device"`
	Protocol string `yaml:"protocol,omitempty"` // text, ebcdic, documation or kp029
	Profile  string `yaml:"profile,omitempty"`  // la36, la120 or tty33

	Baud     int    `yaml:"baud,omitempty"`
	DataBits int    `yaml:"data_bits,omitempty"`
	Parity   string `yaml:"parity,omitempty"` // none, even or odd
	StopBits int    `yaml:"stop_bits,omitempty"`
	Flow     string `yaml:"flow,omitempty"` // none, xonxoff or rtscts
	// CPS is the most characters to send in a second.
	CPS int `yaml:"cps,omitempty"`
	// ResetWait is how long the device takes to start once its port is opened.
	ResetWait time.Duration `yaml:"reset_wait,omitempty"`

	// EndAfter is how long a reader is without a card before its deck has ended.
	EndAfter time.Duration `yaml:"end_after,omitempty"`
	// Verify has a kp029 read back each card that it punches.
	Verify bool `yaml:"verify,omitempty"`

	Width    int   `yaml:"width,omitempty"`
	Upper    *bool `yaml:"upper,omitempty"`     // the printer has only capitals
	FormFeed *bool `yaml:"form_feed,omitempty"` // the printer obeys FF
	Fill     *int  `yaml:"fill,omitempty"`      // NULs after each line
}

// The protocols.
const (
	text       = "text"
	ebcdic     = "ebcdic"
	documation = "documation"
	kp029      = "kp029"
)

// The kinds of device, as a TIP names them.
const (
	reader   = "reader"
	punch    = "punch"
	printer  = "printer"
	terminal = "terminal"
)

const (
	none    = "none"
	xonxoff = "xonxoff"
	rtscts  = "rtscts"
)

var protocolsOf = map[string][]string{
	reader:   {text, ebcdic, documation, kp029},
	punch:    {text, ebcdic, kp029},
	printer:  {text},
	terminal: {text},
}

// presets holds the defaults of protocols and profiles.
var presets = map[string]Config{
	documation: {Baud: 115200, EndAfter: 15 * time.Second},
	kp029:      {EndAfter: 15 * time.Second},
	"la36":     {Baud: 300, Width: 132, FormFeed: new(false)},
	"la120":    {Flow: xonxoff, Width: 132},
	"tty33":    {Baud: 110, DataBits: 7, Parity: "even", StopBits: 2, Width: 72, Upper: new(true), FormFeed: new(false), Fill: new(1)},
}

var parities = map[string]tarm.Parity{none: tarm.ParityNone, "even": tarm.ParityEven, "odd": tarm.ParityOdd}

// bauds are the rates that tarm/serial knows.
var bauds = []int{
	50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400,
	460800, 500000, 576000, 921600, 1000000, 1152000, 1500000, 2000000, 2500000, 3000000, 3500000, 4000000,
}

// plain drops what people put in names such as "XON/XOFF" and "LA-120".
var plain = strings.NewReplacer("/", "", "-", "", "_", "", " ", "", "teletype", "tty")

func (c Config) withDefaults() Config {
	for _, name := range []*string{&c.Protocol, &c.Profile, &c.Parity, &c.Flow} {
		*name = plain.Replace(strings.ToLower(*name))
	}
	c.Protocol = cmp.Or(c.Protocol, text)
	preset := presets[cmp.Or(c.Profile, c.Protocol)]
	c.Baud = cmp.Or(c.Baud, preset.Baud, 9600)
	c.DataBits = cmp.Or(c.DataBits, preset.DataBits, 8)
	c.Parity = cmp.Or(c.Parity, preset.Parity, none)
	c.StopBits = cmp.Or(c.StopBits, preset.StopBits, 1)
	c.Flow = cmp.Or(c.Flow, preset.Flow, none)
	c.EndAfter = cmp.Or(c.EndAfter, preset.EndAfter, 5*time.Second)
	c.Width = cmp.Or(c.Width, preset.Width)
	c.Upper = cmp.Or(c.Upper, preset.Upper, new(false))
	c.FormFeed = cmp.Or(c.FormFeed, preset.FormFeed, new(true))
	c.Fill = cmp.Or(c.Fill, preset.Fill, new(0))
	return c
}

// Validate reports every fault, each starting with its key, in the Config of a
// "reader", "punch", "printer" or "terminal".
func (c Config) Validate(kind string) error {
	var errs []error
	check := func(ok bool, key, format string, args ...any) {
		if !ok {
			errs = append(errs, fmt.Errorf("%s: %s", key, fmt.Sprintf(format, args...)))
		}
	}
	oneOf := func(key, value string, choices ...string) {
		check(slices.Contains(choices, value), key, "%q is not one of %s", value, strings.Join(choices, ", "))
	}
	within := func(key string, value, least, most int) {
		check(value >= least && value <= most, key, "%d is not from %d to %d", value, least, most)
	}
	given, c := c, c.withDefaults()
	check(c.Device != "", "device", "is needed; 'tipsim serial list' shows the ports")
	check(slices.Contains(protocolsOf[kind], c.Protocol), "protocol", "a %s speaks %s, not %q", kind, strings.Join(protocolsOf[kind], " or "), c.Protocol)
	if c.Profile != "" {
		oneOf("profile", c.Profile, "la36", "la120", "tty33")
	}
	check(slices.Contains(bauds, c.Baud), "baud", "%d is not a standard rate, such as 110, 300, 1200, 9600, 19200 or 115200", c.Baud)
	within("data_bits", c.DataBits, 7, 8)
	check(c.DataBits != 7 || c.Protocol == text || c.Protocol == kp029, "data_bits", "%s needs all 8", c.Protocol)
	oneOf("parity", c.Parity, none, "even", "odd")
	within("stop_bits", c.StopBits, 1, 2)
	oneOf("flow", c.Flow, none, xonxoff, rtscts)
	check(c.Flow != xonxoff || c.Protocol != documation, "flow", "a documation's cards hold XON and XOFF as data; use none")
	within("cps", c.CPS, 0, 1_000_000)
	check(c.ResetWait >= 0 && c.ResetWait <= time.Minute, "reset_wait", "use up to a minute")
	check(c.EndAfter > 0, "end_after", "cannot be negative")
	if c.Width != 0 {
		within("width", c.Width, 20, 1000)
	}
	within("fill", *c.Fill, 0, 255)

	prints := kind == printer || kind == terminal
	for _, key := range []struct {
		name           string
		given, applies bool
		to             string
	}{
		{"profile", c.Profile != "", c.Protocol == text, "the text protocol"},
		{"end_after", given.EndAfter != 0, kind == reader || c.Protocol == kp029, "a reader or a kp029"},
		{"verify", c.Verify, c.Protocol == kp029, "a kp029"},
		{"width", given.Width != 0, kind == printer, "a printer"},
		{"upper", given.Upper != nil, kind == printer, "a printer"},
		{"form_feed", given.FormFeed != nil, kind == printer, "a printer"},
		{"fill", given.Fill != nil, prints || kind == punch && c.Protocol == text, "a printer, terminal or text punch"},
	} {
		check(!key.given || key.applies, key.name, "applies only to %s", key.to)
	}
	return errors.Join(errs...)
}

// CanBe reports whether the machine can serve as a kind of device, whatever
// kind it is configured as: a kp029 is both a punch and a reader.
func (c Config) CanBe(configured, kind string) bool {
	return kind == configured || c.withDefaults().Protocol == kp029 && (kind == reader || kind == punch)
}

// String describes the line, as in "/dev/ttyUSB0 at 9600 8N1, text, flow xonxoff".
func (c Config) String() string {
	c = c.withDefaults()
	return fmt.Sprintf("%s at %d %d%c%d, %s, flow %s", c.Device, c.Baud, c.DataBits, parities[c.Parity], c.StopBits, cmp.Or(c.Profile, c.Protocol), c.Flow)
}

// settings returns how the line of a kind of device is driven. The Config has its defaults.
func (c Config) settings(kind string) line.Settings {
	// The keypunch's dialogue is its own flow control, and XON would halt it.
	software := c.Flow == xonxoff && c.Protocol != kp029
	return line.Settings{
		Device: c.Device, Baud: c.Baud, DataBits: c.DataBits, Parity: parities[c.Parity], StopBits: c.StopBits,
		RTSCTS:   c.Flow == rtscts,
		ObeyXOFF: software && kind != reader,
		SendXOFF: software && kind == reader,
		Deaf:     kind == printer || kind == punch && c.Protocol != kp029,
		Pace:     c.CPS, ResetWait: c.ResetWait,
	}
}

package terminal

import (
	"bytes"
	"io"
	"unicode/utf8"
)

const (
	// maxCommand is far more than any command needs. A longer one is BAD.
	maxCommand = 200
	// maxPending is the input buffer, which is transmitted when it is full.
	maxPending = 4 << 10

	rubout    = 0x7F
	interrupt = 0x03
	eraseLine = 0x15
)

// A keyboard sorts what is typed into commands for the TIP and data for a host.
type keyboard struct {
	*terminal
	now    modes // as of the last command
	hidden bool

	inCommand bool
	command   []byte
	afterCR   bool
	skipLF    bool // the line end that CR began is already dealt with
	unsent    bool // something on this line had nowhere to go

	// These collect what one Read gives rise to.
	data, echo []byte
}

func (k *keyboard) read(keys io.Reader) error {
	buf := make([]byte, 1<<10)
	for {
		n, err := keys.Read(buf)
		k.refresh()
		k.noticeTelnet(buf[:n])
		for _, key := range buf[:n] {
			k.press(key)
		}
		k.flush()
		if err != nil {
			return err
		}
	}
}

func (k *keyboard) refresh() { k.locked(func() { k.now, k.hidden = k.modes, k.hiding }) }

// noticeTelnet looks ahead for a Telnet client's CR LF. A command runs at the
// CR, so the host that it opens could ask for a password before the LF is seen.
func (k *keyboard) noticeTelnet(typed []byte) {
	if k.telnet != nil && (bytes.Contains(typed, []byte("\r\n")) || k.afterCR && bytes.HasPrefix(typed, []byte("\n"))) {
		k.locked(func() { k.negotiates = true })
	}
}

func (k *keyboard) press(key byte) {
	skip := k.skipLF && (key == '\n' || key == 0)
	k.afterCR, k.skipLF = key == '\r', false
	switch {
	case skip:
	case k.inCommand:
		k.commandKey(key)
	case int(key) == k.now.intercept:
		k.inCommand, k.command = true, k.command[:0]
		k.echoCommand(string(rune(key)))
	default:
		k.dataKey(key)
	}
}

// echoCommand echoes unless a Telnet client is doing so itself.
func (k *keyboard) echoCommand(text string) {
	if !k.hidden && (k.telnet == nil || k.now.remoteEcho) {
		k.echo = append(k.echo, text...)
	}
}

func (k *keyboard) commandKey(key byte) {
	switch {
	case len(k.command) == 0 && int(key) == k.now.intercept:
		k.inCommand = false
		k.dataKey(key)
	case key == '\r', key == '\n':
		k.inCommand, k.skipLF = false, key == '\r'
		k.echoCommand("\r\n")
		k.flush()
		k.say(k.obey(string(k.command))...)
		k.refresh()
	case key == rubout, key == interrupt, key == eraseLine, key == '\b' && len(k.command) == 0:
		k.inCommand = false
		k.echoCommand(" XXX\r\n")
	case key == '\b':
		_, size := utf8.DecodeLastRune(k.command)
		k.command = k.command[:len(k.command)-size]
		k.echoCommand("\b \b")
	case len(k.command) <= maxCommand:
		k.command = append(k.command, key)
		k.echoCommand(string([]byte{key}))
	}
}

func (k *keyboard) dataKey(key byte) {
	typed := []byte{key}
	endsLine := key == '\n' || key == '\r' && k.now.insertLinefeed
	if endsLine && k.now.insertLinefeed {
		typed, k.skipLF = []byte("\r\n"), key == '\r'
	}
	k.data = append(k.data, typed...)
	switch {
	case k.hidden && endsLine:
		k.echo = append(k.echo, "\r\n"...)
	case k.hidden, k.telnet != nil, k.now.remoteEcho:
	case key == '\b', key == rubout:
		k.echo = append(k.echo, "\b \b"...)
	default:
		k.echo = append(k.echo, typed...)
	}
	if endsLine {
		k.endLine()
	}
}

func (k *keyboard) endLine() {
	if k.hidden {
		k.locked(func() { k.hiding = false })
		k.hidden = false
		_ = k.askEcho(nil) // read notices a line that has dropped
	}
	if k.flush(); k.unsent {
		k.unsent = false
		k.say("NOT OPEN; TYPE @L AND A HOST")
	}
}

// flush echoes, and transmits as much as the modes call for.
func (k *keyboard) flush() {
	if len(k.echo) > 0 {
		_, _ = k.Write(k.echo) // as above
	}
	if len(k.data) > 0 && !k.transmit(k.data, false) {
		k.unsent = k.unsent || k.data[0] != '\r' && k.data[0] != '\n'
	}
	k.data, k.echo = k.data[:0], k.echo[:0]
}

package telnet

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
)

type wire struct {
	io.Reader
	sent bytes.Buffer
}

func (w *wire) Write(p []byte) (int, error) { return w.sent.Write(p) }

func converse(typed string, opts Options) (lines []string, sent string) {
	w := &wire{Reader: strings.NewReader(typed)}
	for c := NewConn(w, opts); ; {
		line, err := c.ReadLine()
		if errors.Is(err, io.EOF) {
			return lines, w.sent.String()
		} else if err != nil {
			line = err.Error()
		}
		lines = append(lines, line)
	}
}

func TestReadLine(t *testing.T) {
	for _, c := range []struct{ name, typed, lines, sent string }{
		{"bare LF until the first CR LF", "a\nb\r\nc\nd\re\r\x00\r\n", "a|b|cde", ""},
		{"editing", "ab\xff\xf7c¢\bd\x7f\r\nxx\xff\xf8y\r\n", "ac|y", ""},
		{"options are refused", "\xff\xfd\x03a\xff\xfb\x18\xff\xfc\x01\xff\xfe\x01\r\n", "a", "\xff\xfc\x03\xff\xfe\x18"},
		{"subnegotiation", "a\xff\xfa\x18\xff\xff\xf0x\xff\xf0b\r\n", "ab", ""},
		{"doubled IAC", "\xff\xff\r\n", "\xff", ""},
		{"SYNCH, whole and with either byte urgent", "x\xff\xf4\xff\xf2A\r\n\xff\xf4\xf2B\r\n\xff\xf4\xffC\r\n", "BREAK|A|BREAK|B|BREAK|C", ""},
		{"controls of 1972", "a\x82Á\r\nb\x81", "aÁ|BREAK", ""},
		{"too long", "123456789\r\n12345678\r\n", "line too long|12345678", ""},
		{"an unfinished line is no command", "BYE", "", ""},
	} {
		lines, sent := converse(c.typed, Options{MaxLine: 8})
		if strings.Join(lines, "|") != c.lines || sent != c.sent {
			t.Errorf("%s: read %q and sent %q", c.name, lines, sent)
		}
	}
}

func TestHiddenInput(t *testing.T) {
	for typed, want := range map[string]string{
		"USER\r\n\xff\xfd\x01PASS\r\n": "330\xff\xfb\x01\r\n\xff\xfc\x01",
		"USER\r\n\xff\xfe\x01PASS\r\n": "330\xff\xfb\x01\r\n",
		"USER\nPASS\n":                 "330\r\n",
	} {
		w := &wire{Reader: strings.NewReader(typed)}
		c := NewConn(w, Options{MaxLine: 80})
		_, _ = c.ReadLine()
		_ = c.WriteHiding([]byte("330\r\n"))
		line, _ := c.ReadLine()
		_ = c.ShowInput()
		if line != "PASS" || w.sent.String() != want {
			t.Errorf("%q: read %q and sent %q", typed, line, w.sent.String())
		}
	}
}

func TestReadGivesDataOnly(t *testing.T) {
	got, err := io.ReadAll(NewConn(&wire{Reader: strings.NewReader("a\xff\xfb\x01\xff\xf7¢\r\n")}, Options{}))
	if err != nil || string(got) != "a\b¢\r\n" {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzTelnet(f *testing.F) {
	f.Add("USER a\xff\xf7\xff\xfd\x01\r\n\xff\xfa\x18\xff\xf0\x81x\n")
	f.Fuzz(func(t *testing.T, typed string) {
		lines, sent := converse(typed, Options{MaxLine: 16})
		if slices.ContainsFunc(lines, func(l string) bool { return len(l) > 16 || strings.ContainsAny(l, "\r\n\x00") }) {
			t.Errorf("read %q", lines)
		}
		if len(sent) > len(typed) {
			t.Errorf("answered %d bytes with %d", len(typed), len(sent))
		}
	})
}

package textfile_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
	"pgregory.net/rapid"

	"tipsim/internal/textfile"
)

var encodings = map[string]encoding.Encoding{
	"UTF-8":              unicode.UTF8,
	"UTF-8 with mark":    unicode.UTF8BOM,
	"UTF-16LE with mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16BE with mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	"UTF-32LE with mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	"UTF-32BE with mark": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	"Windows-1252":       charmap.Windows1252,
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	const text = "      PRINT *, 'CAFÉ “5 €”'\r\n\tIF ¬X THEN\rEND\n"
	for name, e := range encodings {
		data, err := e.NewEncoder().String(text + "\x1a")
		if err != nil {
			t.Fatal(err)
		}
		for _, src := range []io.Reader{strings.NewReader(data), iotest.OneByteReader(strings.NewReader(data))} {
			r := textfile.NewReader(src)
			if err := iotest.TestReader(r, []byte(text)); err != nil || !strings.HasPrefix(name, string(r.Encoding())) {
				t.Errorf("%s read as %s: %v", name, r.Encoding(), err)
			}
		}
	}
}

func TestText(t *testing.T) {
	long := strings.Repeat("ONLY ASCII SO FAR\n", 60_000)
	for _, c := range []struct{ name, data, want, fault string }{
		{name: "empty"},
		{name: "only a mark", data: "\xEF\xBB\xBF"},
		{name: "late Windows-1252", data: long + "\xC9T\xC9\n", want: long + "ÉTÉ\n"},
		{name: "late UTF-8", data: long + "ÉTÉ\n", want: long + "ÉTÉ\n"},
		{name: "Windows-1252 that starts like UTF-8", data: "CAF\xC9\xAC \xE9t\xE9", want: "CAFÉ¬ été"},
		{name: "Windows-1252 in the last byte", data: "CAF\xC9", want: "CAFÉ"},
		{name: "a pair of surrogates", data: "\xFF\xFE\x3D\xD8\x00\xDE", want: "😀"},
		{name: "CP/M padding", data: "A\r\n" + strings.Repeat("\x1a", 125), want: "A\r\n"},
		{name: "a line end after Ctrl-Z", data: "A\n\x1a\n", want: "A\n"},
		{name: "Ctrl-Z before more text", data: "A\n\x1aB\n", want: "A\n\x1aB\n"},
		{"UTF-8, then Windows-1252", "É" + long + "\xC9T", "É" + long, "hex C9 is not UTF-8"},
		{"Windows-1252, then UTF-8", "\xC9" + long + "É", "É" + long, "'É' is in UTF-8"},
		{"a gap in Windows-1252", "AB\x81", "AB", "neither UTF-8 nor Windows-1252 (at byte 3)"},
		{"half a UTF-16 unit", "\xFF\xFEA\x00B", "A", "ends in the middle"},
		{"a lone surrogate", "\xFF\xFE\x3D\xD8A\x00", "", "is not UTF-16LE"},
	} {
		got, err := io.ReadAll(textfile.NewReader(strings.NewReader(c.data)))
		if string(got) != c.want {
			t.Errorf("%s: got %d bytes ending %q", c.name, len(got), got[max(0, len(got)-20):])
		}
		if _, isFault := errors.AsType[*textfile.Error](err); c.fault == "" && err != nil ||
			c.fault != "" && (!isFault || !strings.Contains(err.Error(), c.fault)) {
			t.Errorf("%s: error %v, want %q", c.name, err, c.fault)
		}
	}
}

func TestAccentsAreComposedWhereverReadsEnd(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOf(rapid.RuneFrom([]rune("aE \néÅüñ—"))).Draw(t, "text")
		var pieces []io.Reader
		for data := norm.NFD.Bytes([]byte(text)); len(data) > 0; {
			n := rapid.IntRange(1, len(data)).Draw(t, "size")
			pieces, data = append(pieces, bytes.NewReader(data[:n])), data[n:]
		}
		if got, err := io.ReadAll(textfile.NewReader(io.MultiReader(pieces...))); err != nil || string(got) != text {
			t.Fatalf("got %q, %v", got, err)
		}
	})
}

func TestALineIsGivenWithoutWaitingForTheNext(t *testing.T) {
	for _, line := range []string{"A\n", "café\n", "caf\xE9\n"} {
		waited := errors.New("read past the line")
		r := textfile.NewReader(io.MultiReader(strings.NewReader(line), iotest.ErrReader(waited)))
		buf := make([]byte, 100)
		if n, err := r.Read(buf); err != nil || !bytes.HasSuffix(buf[:n], []byte("\n")) {
			t.Errorf("%q: got %q, %v", line, buf[:n], err)
		}
		if _, err := r.Read(buf); !errors.Is(err, waited) {
			t.Errorf("%q: the source's error became %v", line, err)
		}
	}
}

package record

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

type ftpMode struct {
	read    func(io.Reader) *BlockReader
	write   func(io.Writer) *ModeWriter
	markers bool
	anyData bool
}

func compressedMode(framing Framing, filler byte) ftpMode {
	return ftpMode{
		func(r io.Reader) *BlockReader { return NewCompressedReader(r, framing, filler) },
		func(w io.Writer) *ModeWriter { return NewCompressedWriter(w, framing, filler) }, true, true,
	}
}

func stream354Mode(isEBCDIC bool) ftpMode {
	return ftpMode{
		read:  func(r io.Reader) *BlockReader { return NewStream354Reader(r, isEBCDIC) },
		write: func(w io.Writer) *ModeWriter { return NewStream354Writer(w, isEBCDIC) },
	}
}

var ftpModes = map[string]ftpMode{
	"H":      compressedMode(Blocks354, ' '),
	"C":      compressedMode(Blocks959, 0x40),
	"T":      {read: NewTextModeReader, write: NewTextModeWriter},
	"S 959":  {read: NewStream959Reader, write: NewStream959Writer, anyData: true},
	"S 354":  stream354Mode(false),
	"S 354E": stream354Mode(true),
}

// readMode returns the records, and each marker in angle brackets.
func readMode(m ftpMode, r io.Reader) (items []string, err error) {
	blocks := m.read(r)
	blocks.OnMarker = func(marker string) error {
		items = append(items, "<"+marker+">")
		return nil
	}
	for {
		rec, err := blocks.ReadRecord()
		if errors.Is(err, io.EOF) {
			return items, nil
		} else if err != nil {
			return items, err
		}
		items = append(items, string(rec))
	}
}

func TestModesAsTheRFCsHaveThem(t *testing.T) {
	for _, c := range []struct {
		mode, wire string
		want       []string
	}{
		{"H", "\x02AB\xC3\x84*\x00\x01\x00\x04\x02m1\x01Z\x00\x02", []string{"AB   ****", "<m1>", "Z"}},
		{"C", "\xC2\x00\x10\x01m\x00\x20\x01\xC1\x00\x80\x00\xC0", []string{"<m>", "\x40\x40\xC1", ""}},
		{"T", "A\r\n\xC0\xC0B\xC1C", []string{"A\r\n", "", "B"}},
		{"T", "\xC1", nil},
		{"S 959", "A\xFF\xFF\xFF\x01B\xFF\x03", []string{"A\xFF", "B"}},
		{"S 354", "A\n\r\x82\x82\n\r\x82B\r\r\nC\r", []string{"A\n", "\r\x82B\r", "C\r"}},
		{"S 354E", "\xC1\x15\r\x82\x25\r\x25", []string{"\xC1\x15\r\x82\x25"}},
	} {
		for _, r := range []io.Reader{strings.NewReader(c.wire), iotest.OneByteReader(strings.NewReader(c.wire))} {
			if got, err := readMode(ftpModes[c.mode], r); err != nil || !slices.Equal(got, c.want) {
				t.Errorf("%s %q: got %q, %v; want %q", c.mode, c.wire, got, err, c.want)
			}
		}
	}
}

func TestModesRefuseBadStreams(t *testing.T) {
	for _, c := range [][2]string{
		{"H", "\x05AB"}, {"H", "\x00\x80"}, {"H", "\x00\x04\x00\x02"}, {"C", "\x00\x01"}, {"C", "\x01A\x00\x80"},
		{"T", "A\xC0"}, {"S 959", "A\xFF\x01"}, {"S 959", "\xFF\x04\xFF\x02"},
		{"C", strings.Repeat("\xFF", 2000) + "\x00\x40"}, {"S 354", strings.Repeat("x", MaxLength+1)},
	} {
		if got, err := readMode(ftpModes[c[0]], strings.NewReader(c[1])); err == nil {
			t.Errorf("%s %.20q: got %.20q and no error", c[0], c[1], got)
		}
	}
}

func TestModesRoundTrip(t *testing.T) {
	piece := rapid.Custom(func(t *rapid.T) []byte {
		b := rapid.OneOf(rapid.Byte(), rapid.SampledFrom([]byte("\x00 \x40\r\n\x25\x82\xC0\xFF"))).Draw(t, "byte")
		return bytes.Repeat([]byte{b}, rapid.SampledFrom([]int{1, 1, 1, 2, 3, 63, 64, 130}).Draw(t, "run"))
	})
	for name, m := range ftpModes {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			var wire bytes.Buffer
			var want []string
			w := m.write(&wire)
			for i, pieces := range rapid.SliceOfN(rapid.SliceOf(piece), 0, 8).Draw(t, "records") {
				rec := bytes.Join(pieces, nil)
				if err := w.WriteBlock(EndOfRecord, rec); err == nil {
					want = append(want, string(rec))
				} else if m.anyData || !errors.Is(err, ErrCannotCarry) {
					t.Fatal(err)
				}
				if err := w.WriteBlock(Marker, fmt.Append(nil, i)); err == nil && m.markers {
					want = append(want, fmt.Sprintf("<%d>", i))
				}
			}
			if err := errors.Join(w.WriteBlock(EndOfFile, nil), w.Flush()); err != nil {
				t.Fatal(err)
			}
			if got, err := readMode(m, &wire); err != nil || !slices.Equal(got, want) {
				t.Fatalf("got %q, %v; want %q", got, err, want)
			}
		}))
	}
}

// What a stream holds does not depend on how it arrives.
func FuzzModes(f *testing.F) {
	f.Add([]byte("\x02AB\xC3\x84*\x00\x01\x00\x04\x02m1\x01Z\x00\x02"))
	f.Add([]byte("\xC2\x00\x10\x01m\x00\x80\x00\xC0"))
	f.Add([]byte("A\xC0\r\x82\n\xFF\xFF\xFF\x03\xC1"))
	f.Fuzz(func(t *testing.T, wire []byte) {
		for name, m := range ftpModes {
			whole, wholeErr := readMode(m, bytes.NewReader(wire))
			slow, slowErr := readMode(m, iotest.OneByteReader(bytes.NewReader(wire)))
			if (wholeErr == nil) != (slowErr == nil) || !slices.Equal(whole, slow) {
				t.Errorf("%s: %q, %v at once, but %q, %v byte by byte", name, whole, wholeErr, slow, slowErr)
			}
		}
	})
}

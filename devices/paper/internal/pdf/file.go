package pdf

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"sync"
	"unicode/utf16"

	"github.com/klauspost/compress/zlib"
)

// A ref is the number of an object. It prints as a reference to it.
type ref int

func (r ref) String() string { return strconv.Itoa(int(r)) + " 0 R" }

// maxOffset is what the ten digits of a cross-reference entry can say.
const maxOffset = 9_999_999_999

var errTooBig = errors.New("a PDF cannot be larger than 10 GB; print the listing as text, or split it")

type entry struct {
	object ref
	offset int64
}

// packOnce compresses data that is the same in every document, when the first needs it.
func packOnce(data func() []byte) func() []byte {
	return sync.OnceValue(func() []byte {
		var packed bytes.Buffer
		w := zlib.NewWriter(&packed)
		_, _ = w.Write(data()) // a bytes.Buffer does not fail
		_ = w.Close()
		return packed.Bytes()
	})
}

// A file writes the objects of a PDF as they come, and keeps its first error.
// An object may be written again; the last version counts.
type file struct {
	w       io.Writer
	err     error
	offset  int64
	last    ref
	entries []entry // written since the last cross-reference section
	section int64   // where that starts

	buf    []byte
	packer *zlib.Writer
	packed bytes.Buffer
}

func newFile(w io.Writer) *file {
	f := &file{w: w}
	f.packer, f.err = zlib.NewWriterLevel(&f.packed, zlib.BestSpeed)
	f.printf("%%PDF-1.4\n%%\xE2\xE3\xCF\xD3\n")
	return f
}

func (f *file) newRef() ref {
	f.last++
	return f.last
}

func (f *file) write(p []byte) {
	if f.offset += int64(len(p)); f.err == nil && f.offset > maxOffset {
		f.err = errTooBig
	}
	if f.err == nil {
		_, f.err = f.w.Write(p)
	}
}

func (f *file) printf(format string, args ...any) {
	f.buf = fmt.Appendf(f.buf[:0], format, args...)
	f.write(f.buf)
}

func (f *file) begin(r ref) {
	f.entries = append(f.entries, entry{r, f.offset})
	f.printf("%d 0 obj\n", int(r))
}

// dict writes a dictionary as object r, which it returns.
func (f *file) dict(r ref, format string, args ...any) ref {
	f.begin(r)
	f.printf("<<"+format+">>\nendobj\n", args...)
	return r
}

// stream writes data, compressed, as a new object with further keys.
func (f *file) stream(keys string, data []byte) ref {
	f.packed.Reset()
	f.packer.Reset(&f.packed)
	_, err := f.packer.Write(data)
	f.err = cmp.Or(f.err, err, f.packer.Close())
	return f.packedStream(keys, f.packed.Bytes())
}

func (f *file) packedStream(keys string, packed []byte) ref {
	r := f.newRef()
	f.begin(r)
	f.printf("<<%s/Filter/FlateDecode/Length %d>>\nstream\n", keys, len(packed))
	f.write(packed)
	f.printf("\nendstream\nendobj\n")
	return r
}

// seal ends the file with a cross-reference section for what is new. More
// objects may follow, as an incremental update.
func (f *file) seal(catalog, info ref) {
	start, previous := f.offset, ""
	f.printf("xref\n0 1\n0000000000 65535 f \n")
	slices.SortFunc(f.entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.object, b.object), cmp.Compare(b.offset, a.offset))
	})
	entries := slices.CompactFunc(f.entries, func(a, b entry) bool { return a.object == b.object })
	for len(entries) > 0 {
		run := 1
		for run < len(entries) && entries[run].object == entries[0].object+ref(run) {
			run++
		}
		f.printf("%d %d\n", int(entries[0].object), run)
		for _, e := range entries[:run] {
			f.printf("%010d 00000 n \n", e.offset)
		}
		entries = entries[run:]
	}
	if f.section != 0 {
		previous = fmt.Sprint("/Prev ", f.section)
	}
	f.printf("trailer\n<</Size %d/Root %v/Info %v%s>>\nstartxref\n%d\n%%%%EOF\n", int(f.last)+1, catalog, info, previous, start)
	f.entries, f.section = f.entries[:0], start
}

// textString spells s in hexadecimal UTF-16, in which nothing needs escaping.
func textString(s string) string {
	out := []byte("<FEFF")
	for _, unit := range utf16.Encode([]rune(s)) {
		out = fmt.Appendf(out, "%04X", unit)
	}
	return string(out) + ">"
}

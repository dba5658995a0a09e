package record

import (
	"bufio"
	"bytes"
	"io"
	"math/rand/v2"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

func TestAWindowShowsWhatBufioDoes(t *testing.T) {
	stream := make([]byte, 4*lastWindow)
	_, _ = rand.NewChaCha8([32]byte{}).Read(stream)
	ways := []func(io.Reader) io.Reader{iotest.HalfReader, iotest.DataErrReader, func(r io.Reader) io.Reader { return r }}
	rapid.Check(t, func(t *rapid.T) {
		data := stream[:rapid.IntRange(0, len(stream)).Draw(t, "length")]
		ours := buffered(rapid.SampledFrom(ways).Draw(t, "way")(bytes.NewReader(data)))
		theirs := bufio.NewReaderSize(bytes.NewReader(data), lastWindow)
		for _, n := range rapid.SliceOf(rapid.IntRange(0, lastWindow)).Draw(t, "peeks") {
			got, gotErr := ours.Peek(n)
			want, wantErr := theirs.Peek(n)
			if !bytes.Equal(got, want) || (gotErr == nil) != (wantErr == nil) {
				t.Fatalf("Peek(%d) gave %d bytes and %v, want %d and %v", n, len(got), gotErr, len(want), wantErr)
			}
			ours.Discard(len(got) / 2)
			_, _ = theirs.Discard(len(got) / 2)
		}
		got, _ := io.ReadAll(ours)
		if want, _ := io.ReadAll(theirs); !bytes.Equal(got, want) {
			t.Fatalf("%d bytes are left, want %d", len(got), len(want))
		}
	})
}

package decks_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tipsim/decks"
)

func readFile(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// convert reads data with from and writes it with to.
func convert(data []byte, from, to decks.Options) ([]byte, error) {
	r, err := decks.NewReader(bytes.NewReader(data), "deck", from)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	w, err := decks.NewWriter(&out, to)
	if err != nil {
		return nil, err
	}
	if _, err := decks.Copy(w, r); err != nil {
		return nil, err
	}
	err = w.Flush()
	return out.Bytes(), err
}

// The files in testdata were punched by SIMH's card library.
func TestFilesOfOneStemConvertByteForByte(t *testing.T) {
	for _, stem := range [][]string{
		{"bytes.bin", "bytes.ebc"},
		{"holes.bin", "holes.cbn", "holes.oct"},
		{"text.bin", "text.cbn", "text.ebc", "text.oct", "text.txt"},
	} {
		for _, from := range stem {
			for _, to := range stem {
				got, err := convert(readFile(t, from), decks.Options{}, decks.Options{Format: decks.FormatFor(to)})
				if err != nil || !bytes.Equal(got, readFile(t, to)) {
					t.Errorf("%s to %s: error %v, got\n%q", from, to, err, got)
				}
			}
		}
	}
}

type images []decks.Image

func (s *images) WriteImage(image decks.Image) error {
	*s = append(*s, image)
	return nil
}

func readImages(data []byte, options decks.Options) (images, error) {
	r, err := decks.NewReader(bytes.NewReader(data), "deck", options)
	if err != nil {
		return nil, err
	}
	var all images
	_, err = decks.Copy(&all, r)
	return all, err
}

func TestHolesAreThoseListed(t *testing.T) {
	all, err := readImages(readFile(t, "holes.cbn"), decks.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, image := range all {
		for _, holes := range image {
			got = append(got, fmt.Sprintf("%03x", uint16(holes)))
		}
	}
	if want := strings.Fields(string(readFile(t, "holes.columns"))); !slices.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

package decktool

import (
	"bufio"
	"encoding/binary"
	"os"

	"tipsim/decks"
)

const imageSize = 2 * decks.Columns

// A spool keeps cards in a temporary file, to be fetched in any order.
type spool struct {
	file  *os.File
	out   *bufio.Writer
	count int64
	buf   [imageSize]byte
}

func newSpool() (*spool, error) {
	file, err := os.CreateTemp("", "tipsim-deck-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // where this works, not even a crash leaves it behind
	return &spool{file: file, out: bufio.NewWriterSize(file, 64<<10)}, nil
}

func (s *spool) WriteImage(image decks.Image) error {
	for i, holes := range &image {
		binary.LittleEndian.PutUint16(s.buf[2*i:], uint16(holes))
	}
	s.count++
	_, err := s.out.Write(s.buf[:])
	return err
}

// fetch returns the nth image written, from 0.
func (s *spool) fetch(n int64) (image decks.Image, err error) {
	if err := s.out.Flush(); err != nil {
		return image, err
	}
	_, err = s.file.ReadAt(s.buf[:], n*imageSize)
	for i := range image {
		image[i] = decks.Column(binary.LittleEndian.Uint16(s.buf[2*i:]))
	}
	return image, err
}

func (s *spool) close() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}

package fanfold

import (
	"io"
	"os"
	"sync"
)

const spillSize = 64 << 10

// A spill is a temporary file that grows at its end, and can be read meanwhile.
type spill struct {
	mu      sync.Mutex
	file    *os.File
	written int64
	tail    []byte
}

func newSpill() (*spill, error) {
	f, err := os.CreateTemp("", "tipsim-paper-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(f.Name()) // where that can be done at once, a kill leaves nothing
	return &spill{file: f}, nil
}

func (s *spill) close() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}

func (s *spill) size() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.written + int64(len(s.tail))
}

// add keeps p even if the disk refuses it, so what is there can still be read.
func (s *spill) add(p []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.tail = append(s.tail, p...); len(s.tail) < spillSize {
		return nil
	}
	if _, err := s.file.WriteAt(s.tail, s.written); err != nil {
		return err
	}
	s.written, s.tail = s.written+int64(len(s.tail)), s.tail[:0]
	return nil
}

func (s *spill) ReadAt(p []byte, offset int64) (n int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if offset < s.written {
		if n, err = s.file.ReadAt(p[:min(int64(len(p)), s.written-offset)], offset); err != nil {
			return n, err
		}
	}
	if at := offset + int64(n) - s.written; at >= 0 && at < int64(len(s.tail)) {
		n += copy(p[n:], s.tail[at:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

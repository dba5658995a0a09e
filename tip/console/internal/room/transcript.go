package room

import (
	"slices"
	"sync"
)

// MaxTranscript is how many lines of the dialogue are kept.
const MaxTranscript = 2000

// A Voice says where a line came from.
type Voice int

// The voices.
const (
	Server Voice = iota
	User
	Aside // the TIP's or console's own complaint
)

// An Utterance is a line of the transcript.
type Utterance struct {
	Voice Voice
	Text  string
}

// A Transcript is the end of the dialogue.
type Transcript struct {
	mu    sync.Mutex
	lines []Utterance
	total int
}

// Add appends a line.
func (t *Transcript) Add(voice Voice, text string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lines = append(t.lines[max(len(t.lines)+1-MaxTranscript, 0):], Utterance{voice, text})
	t.total++
}

// Len returns how many lines have ever been added.
func (t *Transcript) Len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.total
}

// Before returns up to n of the lines that end at end, as Len counts.
func (t *Transcript) Before(end, n int) []Utterance {
	t.mu.Lock()
	defer t.mu.Unlock()
	end = min(max(end-t.total+len(t.lines), 0), len(t.lines))
	return slices.Clone(t.lines[max(end-n, 0):end])
}

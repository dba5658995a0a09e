package rje

import (
	"testing"

	"tipsim/internal/reply"
)

func TestAJobSetTellsNeighboursApart(t *testing.T) {
	s := jobSet{}
	for _, id := range []reply.JobID{1, 63, 64, 128} {
		s.add(id)
	}
	s.remove(63)
	s.remove(128)
	s.remove(2)
	for id := range reply.JobID(200) {
		if s.has(id) != (id == 1 || id == 64) {
			t.Errorf("has(%d) is %v", id, s.has(id))
		}
	}
	if len(s) != 2 {
		t.Errorf("%d words are kept, want 2", len(s))
	}
}

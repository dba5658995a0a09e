package reply

import (
	"reflect"
	"testing"
)

func TestUsersTextCannotForgeAReply(t *testing.T) {
	r := List(ServerStatus, "a\r\n230 b\x1b[2J", []string{"c"})
	if got, want := string(r.Bytes()), "160 a\uFFFD 230 b\uFFFD[2J; 1 line follows\r\n    c\r\n"; got != want || r.Follow() != 1 {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestJobLineReadsBack(t *testing.T) {
	printer := File{Printer, FileWaiting, 57, "LOCAL/a; puncher held"}
	job := Job{12, JobCompleted, "A;B", "ann", 22, "abend S322", true, []File{printer, {Name: Puncher, State: FileEmpty}}}
	for _, line := range []string{job.String(), job.Completion().Text} {
		if got, ok := ParseJob(line); !ok || !reflect.DeepEqual(got, job) {
			t.Errorf("%q read as %+v", line, got)
		}
	}
	printer.To = "9000"
	if id, got, ok := FileMoved(12, printer).MovedFile(); !ok || id != 12 || got != printer {
		t.Errorf("got job %d, %+v", id, got)
	}
}

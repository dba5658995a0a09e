package station

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"strings"
	"testing"

	"tipsim/internal/reply"
	"tipsim/internal/rjeuser"
)

// The job ends just before the first CHANGE, so its 261 goes to whoever
// submitted it, and its listing is delivered while STATUS is being answered.
func TestFetchOfAJobThatEndsUnheard(t *testing.T) {
	near, far := net.Pipe()
	go func() {
		fmt.Fprint(far, "300 ready\r\n")
		status := "running; printer pending; puncher pending"
		for lines := bufio.NewScanner(far); lines.Scan(); {
			if strings.HasPrefix(lines.Text(), "STATUS") {
				fmt.Fprintf(far, "161 Job 7 %s\r\n", status)
			} else {
				status = "completed; printer delivered (9 records); puncher empty"
				fmt.Fprint(far, "200 OK\r\n")
			}
		}
	}()
	s := New(Options{Notice: func(text string) { t.Error(text) }})
	conn, err := rjeuser.Dial(t.Context(), "", rjeuser.Options{Dial: func(context.Context, string) (net.Conn, error) { return near, nil }})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	r := &files{Station: s}
	s.book.own(r)
	if err := s.sendFor(t.Context(), Login{Conn: conn}, r, 7, ""); err != nil {
		t.Fatal(err)
	}
	s.Unprompted(reply.FileMoved(7, reply.File{Name: reply.Printer, State: reply.FileDelivered, To: r.output(reply.Printer)}))
	if _, finished, err := s.book.review(); !finished || err != nil || !s.book.deliveries()[reply.Printer] {
		t.Errorf("finished %v, with %v and deliveries %v", finished, err, s.book.deliveries())
	}
}

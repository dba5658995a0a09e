package main

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"tipsim/internal/testenv"
)

func TestThirtyStudentsEachGetTheirOwnListing(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "gfortran")
	const students, looper = 30, 0
	s := newSite(t, "server: {batch: {allow_unconfined: true}}")
	roster := "Computing 101;;\r\n\r\nName;User;Time\r\n"
	for i := range students {
		limit, ending := "", "STOP"
		if i == looper {
			limit, ending = "2s", "GO TO 20"
		}
		roster += fmt.Sprintf("Student %d;s%02[1]d;%s\r\n", i, limit)
		s.write(fmt.Sprintf("s%02d.f", i), fmt.Sprintf("      N = %d * 1001\n      WRITE(6,10) N\n   10 FORMAT(8H ANSWER ,I5.5)\n   20 %s\n      END\n", i, ending))
	}
	s.write("class.csv", roster)
	s.expect(0, "", "user", "import", "class.csv")
	sheet, err := csv.NewReader(strings.NewReader(s.read("class-passwords.csv"))).ReadAll()
	if err != nil || len(sheet) != 1+students {
		t.Fatalf("the sheet has %d rows: %v", len(sheet), err)
	}
	s.start()

	whose := regexp.MustCompile(`USER \w+|ANSWER \d+|ABEND S322`)
	var class sync.WaitGroup
	for i, row := range sheet[1:] {
		class.Go(func() {
			user, password := row[0], row[1]
			listing, stderr, status := s.tipsim(password, "run", user+".f", "--server", s.rje, "--user", user, "--via", "ftp")
			want, wantStatus := []string{fmt.Sprintf("ANSWER %05d", i*1001), "USER " + user}, 0
			if i == looper {
				want, wantStatus = append([]string{"ABEND S322"}, want...), 1
			}
			if got := slices.Compact(slices.Sorted(slices.Values(whose.FindAllString(listing, -1)))); status != wantStatus || !slices.Equal(got, want) {
				t.Errorf("%s: status %d, with %q; want %q\n%s", user, status, got, want, stderr)
			}
		})
	}
	class.Wait()
}

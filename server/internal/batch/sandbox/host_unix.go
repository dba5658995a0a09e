//go:build unix

package sandbox

import (
	"fmt"
	"os/exec"
	"syscall"
	"time"
)

const niceness = 10

// ulimits sets the kernel's limits, a little above those of the watchdog,
// which can say what happened. A limit that is already lower stays.
func ulimits(l Limits) string {
	return fmt.Sprintf("{ ulimit -c 0; ulimit -n 300; ulimit -t %d; ulimit -d %d; ulimit -f %d; } 2>/dev/null\n",
		l.CPU/time.Second+2, 2*l.Memory>>10, (l.Disk+511)>>9)
}

func hostCommand(c Command, _ string) (cmd *exec.Cmd, kill func()) {
	script := fmt.Sprintf(`%sexec nice -n %d "$@"`, ulimits(c.Limits), niceness)
	cmd = exec.Command("/bin/sh", append([]string{"-c", script, "sh"}, c.Args...)...)
	cmd.SysProcAttr = attributes()
	return cmd, func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}

package localnet

import (
	"os/exec"
	"syscall"
)

// dieWithParent keeps a node from outliving a test or benchmark that is itself killed.
func dieWithParent(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }

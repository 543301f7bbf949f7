package bench

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"time"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/internal/localnet"
)

// Node is a development node in a child process, on a temporary directory.
type Node struct {
	*localnet.Process
	Client *client.Client
	Dir    string
	Port   int
	// StartTime is how long the process took to become ready.
	StartTime time.Duration

	release func()
}

// StartNode runs this program as `freehold dev`. The caller must close it.
func StartNode(ctx context.Context) (*Node, error) {
	port, release, err := localnet.ReservePorts()
	if err != nil {
		return nil, err
	}
	n := &Node{Port: port, release: release}
	if n.Dir, err = os.MkdirTemp("", "freehold-bench-"); err == nil {
		err = n.launch(ctx)
	}
	if err == nil {
		n.Client, err = client.New(n.URL)
	}
	if err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

func (n *Node) launch(ctx context.Context) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	started := time.Now()
	if n.Process, err = localnet.Start(exec.Command(self, "dev", "--data", n.Dir, "--port", strconv.Itoa(n.Port)), n.Port); err != nil {
		return err
	}
	err = n.Ready(ctx)
	n.StartTime = time.Since(started)
	return err
}

// Close ends the node and removes its data.
func (n *Node) Close() {
	if n.Process != nil {
		n.Kill()
	}
	os.RemoveAll(n.Dir)
	n.release()
}

// User creates an identity from the faucet.
func User(ctx context.Context, c *client.Client, keys *client.Keys) (*client.Account, error) {
	lock, err := c.Faucet(ctx)
	if err != nil {
		return nil, err
	}
	return c.CreateIdentity(ctx, keys, lock)
}

var peakMemory = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// PeakMemoryMB is the most memory that a process has had resident. It is 0 where there is no /proc.
func PeakMemoryMB(pid int) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	match := peakMemory.FindSubmatch(status)
	if match == nil {
		return 0
	}
	kilobytes, _ := strconv.ParseFloat(string(match[1]), 64)
	return kilobytes * 1024 / 1e6
}

package staging

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"sync"
	"syscall"
)

// State says whether an owner is still running.
type State int

// The states of an owner.
const (
	// OtherHost means that this process cannot tell: the owner is on another machine or in
	// another container.
	OtherHost State = iota
	Alive
	Dead
)

// openHere holds the owners of this process whose Area is open.
var openHere sync.Map

// process identifies a process among all that ever ran on any host.
type process struct {
	host      string
	machine   string // tells apart hosts of one name
	boot      string
	namespace string // in which pid has its meaning
	pid       int
	started   uint64
}

var ownerPattern = regexp.MustCompile(`^([^/]*)_([0-9a-f]{8})_([0-9a-f]{8})_([0-9a-f]{8})_([1-9]\d{0,8})_(\d{1,19})_[A-Z2-7]{8}$`)

func (p process) newOwner() string {
	return fmt.Sprintf("%s_%s_%s_%s_%d_%d_%s",
		url.PathEscape(p.host), p.machine, p.boot, p.namespace, p.pid, p.started, rand.Text()[:8])
}

func parseOwner(owner string) (process, bool) {
	m := ownerPattern.FindStringSubmatch(owner)
	if m == nil {
		return process{}, false
	}
	host, err := url.PathUnescape(m[1])
	pid, _ := strconv.Atoi(m[5]) // the pattern allows only numbers within the range of int
	started, _ := strconv.ParseUint(m[6], 10, 64)
	return process{host, m[2], m[3], m[4], pid, started}, err == nil
}

func self() (process, error) {
	host, hostErr := os.Hostname()
	boot, bootErr := bootID()
	started, _, startErr := processStart(os.Getpid())
	return process{host, tag(machineID()), tag(boot), tag(pidNamespace()), os.Getpid(), started},
		errors.Join(hostErr, bootErr, startErr)
}

// tag shortens an identifier for use in a name.
func tag(id string) string {
	sum := sha256.Sum256([]byte(id))
	return hex.EncodeToString(sum[:4])
}

// Host returns the name of an owner's host, or "" if owner is not the name of a run.
func Host(owner string) string {
	p, _ := parseOwner(owner)
	return p.host
}

// Liveness tells whether an owner is still running. It says Dead only when that is certain.
func Liveness(owner string) State {
	p, ok := parseOwner(owner)
	me, err := self()
	switch {
	case !ok || err != nil:
		return OtherHost
	case p.boot != me.boot && p.host == me.host && p.machine == me.machine:
		return Dead
	case p.boot != me.boot || p.namespace != me.namespace:
		return OtherHost
	case p.pid == me.pid && p.started == me.started:
		if _, open := openHere.Load(owner); !open {
			return Dead
		}
		return Alive
	}
	if errors.Is(syscall.Kill(p.pid, 0), syscall.ESRCH) {
		return Dead
	}
	// The system may hide the details of other users' processes.
	if started, zombie, err := processStart(p.pid); err == nil && (zombie || started != p.started) {
		return Dead
	}
	return Alive
}

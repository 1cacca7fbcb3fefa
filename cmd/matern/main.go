// Command matern fits Gaussian random fields of any Matérn smoothness to a
// series in a file, predicts from them, and simulates them. Run matern --help.
//
// It holds flags and printing only: packages series and model do the work.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/pkg/errors"

	"github.com/matern/matern/model"
)

// The exit statuses.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// patience is how long interrupted work has to notice, which it can't while it
// waits for input. Temporary files go as soon as the context ends.
const patience = 300 * time.Millisecond

func main() {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as nohup has it
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, _ := signal.NotifyContext(context.Background(), signals...)
	a := newApp(os.Stdin, os.Stdout, os.Stderr)
	status := make(chan int, 2)
	go func() { status <- a.run(ctx, os.Args[1:]) }()
	context.AfterFunc(ctx, func() {
		time.Sleep(patience)
		status <- a.interrupted()
	})
	os.Exit(<-status)
}

// An app is one run of the command.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	args           []string
	progress       *progress
	farewell       sync.Once
}

func newApp(stdin io.Reader, stdout, stderr io.Writer) *app {
	return &app{stdin: stdin, stdout: stdout, stderr: stderr, progress: newProgress(stderr)}
}

// run returns the exit status.
func (a *app) run(ctx context.Context, args []string) int {
	a.args = append([]string{}, args...)
	root := a.rootCommand()
	addBuiltIns(root)
	if root.SetArgs(a.args); len(args) == 0 {
		fmt.Fprint(a.stderr, root.UsageString())
		return exitUsage
	}
	command, err := root.ExecuteContextC(ctx)
	a.progress.clear()
	var failed failure
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		return a.interrupted()
	case errors.As(err, &failed) && !errors.Is(err, model.ErrModel) && !errors.As(err, new(usageError)):
		fmt.Fprintln(a.stderr, "matern:", inFlags(err.Error()))
		return exitFailure
	}
	message := strings.Join(strings.Fields(inFlags(err.Error())), " ")
	fmt.Fprintf(a.stderr, "matern: %s (see %s --help)\n", message, command.CommandPath())
	return exitUsage
}

func (a *app) interrupted() int {
	a.farewell.Do(func() {
		a.progress.end()
		fmt.Fprintln(a.stderr, "matern: interrupted")
	})
	return exitInterrupted
}

// A failure is an error from a command's own work; any other is cobra's, about usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// A usageError is a fault in the command line, whatever the data.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{errors.Errorf(format, args...)} }

func (a *app) warn(warnings []string) {
	a.progress.clear()
	for _, warning := range warnings {
		fmt.Fprintln(a.stderr, "Warning:", warning)
	}
}

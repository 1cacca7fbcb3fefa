package main

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/matern/matern/model"
)

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "matern",
		Short: "Fit Matérn fields of any smoothness to a series, in linear time",
		Long: `Fit a Gaussian random field to a series with gaps and uneven times, and predict
the signal with honest bands. The field has the Matérn covariance

  sigma² · 2^(1−nu)/Γ(nu) · (kappa·h)^nu · K_nu(kappa·h)

at a distance h, for any smoothness nu from 0.05 to 6. Its range is
√(8·nu)/kappa. Each observation adds noise, of standard deviation "noise".

Results go to standard output, and progress and warnings to standard error.
The exit status is 1 for bad data or a numerical failure, and 2 for bad usage.`,
		Example: `  matern fit testdata/co2.csv --mean linear --period 1y
  matern predict testdata/nile.csv --at=1971,1980
  matern simulate --fix sigma=1,kappa=0.5,nu=1.5,noise=0.1 --n 500 --span 100`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("matern {{.Version}}\n")
	root.SetFlagErrorFunc(explainFlag)
	predict := a.predictCommand()
	predict.SuggestFor = []string{"forecast", "krige", "smooth", "interpolate"}
	root.AddCommand(a.fitCommand(), a.logLikCommand(), predict, a.updateCommand(), a.backtestCommand(), a.simulateCommand())
	return root
}

// addBuiltIns adds cobra's help and completion, which on their own would take
// an unknown word for a success.
func addBuiltIns(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, c := range root.Commands() {
		switch c.Name() {
		case "help":
			c.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		case "completion":
			c.RunE = func(*cobra.Command, []string) error { return errors.New("name a shell: bash, zsh, fish or powershell") }
		}
	}
}

func version() string {
	name := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		name = info.Main.Version
	}
	return fmt.Sprintf("%s, %s, %s/%s, %s", name, runtime.Version(), runtime.GOOS, runtime.GOARCH, model.Instructions())
}

// action marks the errors of a command's work, to tell them from cobra's.
func action(work func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return func(c *cobra.Command, args []string) error {
		if err := work(c.Context(), args); err != nil {
			return failure{err}
		}
		return nil
	}
}

func oneFile(_ *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return errors.New("give a FILE to read, or - for standard input")
	case len(args) > 1:
		return errors.Errorf("give one FILE, not both %q and %q", args[0], args[1])
	}
	return nil
}

// A flagGroup is a set of flags under one heading in the help.
type flagGroup struct {
	title string
	*pflag.FlagSet
}

func newFlagGroup(title string) flagGroup {
	set := pflag.NewFlagSet(title, pflag.ContinueOnError)
	set.SortFlags = false
	return flagGroup{title, set}
}

// given returns the name of some flag of the group that the user set, or "".
func (g flagGroup) given(except ...string) (name string) {
	g.VisitAll(func(f *pflag.Flag) {
		if f.Changed && name == "" && !slices.Contains(except, f.Name) {
			name = f.Name
		}
	})
	return name
}

// addFlags gives a command its flags, their completions, and help in groups.
func addFlags(c *cobra.Command, groups ...flagGroup) {
	for _, g := range groups {
		c.Flags().AddFlagSet(g.FlagSet)
		g.VisitAll(func(f *pflag.Flag) {
			var words []string
			if choice, ok := f.Value.(*choice); ok {
				words = choice.words
			}
			if name, _ := pflag.UnquoteUsage(f); !slices.Contains([]string{"FILE", "FIT", "PAGE", "DIR"}, name) {
				// This fails only for a flag that is absent, or already has a completion.
				_ = c.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
			}
		})
	}
	c.SetUsageFunc(func(c *cobra.Command) error {
		text := fmt.Sprintf("Usage:\n  %s\n\nExamples:\n%s\n", c.UseLine(), c.Example)
		for _, g := range groups {
			text += fmt.Sprintf("\n%s:\n%s", g.title, strings.ReplaceAll("\n"+g.FlagUsagesWrapped(100), "\n    ", "\n")[1:])
		}
		_, err := fmt.Fprint(c.OutOrStderr(), text)
		return err
	})
}

// A choice is a flag that takes one of a few words.
type choice struct {
	word  string
	words []string
}

func (g flagGroup) choice(c *choice, name, fallback, usage string, words ...string) {
	*c = choice{fallback, words}
	g.Var(c, name, usage+": "+strings.Join(words, ", "))
}

func (c *choice) String() string { return c.word }
func (c *choice) Type() string   { return "WORD" }

// aliases are other ways to write a choice's word.
var aliases = map[string]string{",": "comma", ".": "point", "dot": "point", ";": "semicolon", "\t": "tab", `\t`: "tab", "|": "bar", " ": "space"}

func (c *choice) Set(text string) error {
	word := strings.ToLower(text)
	if alias, ok := aliases[word]; ok {
		word = alias
	}
	if !slices.Contains(c.words, word) {
		return errors.Errorf("choose from %s", strings.Join(c.words, ", "))
	}
	c.word = word
	return nil
}

// within checks a count against its limits.
func within(flag string, n, least, most int) error {
	if n < least || n > most {
		return usagef("--%s is %d, and must be from %d to the limit of %d", flag, n, least, most)
	}
	return nil
}

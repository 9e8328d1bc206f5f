package run

import (
	"cmp"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/shell"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
)

// ScenarioSettings are the flags that every policy takes.
type ScenarioSettings struct {
	Name  string   `toml:"name" help:"name of these results, which keeps them beside others of the policy (default: the policy's)"`
	Where []string `toml:"where" help:"only the auctions that meet a condition, such as 'year>=2020' (repeatable)"`
	Data  []string `toml:"data" help:"other or changed auctions, in a file with the columns of the fit's (repeatable)"`
	By    string   `toml:"by" help:"break the totals down by a column of the data, or by year, size or bidders"`
}

// PolicyCall is a policy with its flags: what follows `counterfactual RUN`.
type PolicyCall struct {
	Policy   model.Policy
	Settings model.Counterfactual
	Scenario ScenarioSettings

	inherited bool
}

// NewPolicyCall returns a call of one of a model's policies, with its defaults.
func NewPolicyCall(m *model.Model, name string) (*PolicyCall, error) {
	var names []string
	for _, policy := range m.Policies {
		if policy.Name == name {
			return &PolicyCall{Policy: policy, Settings: policy.New()}, nil
		}
		names = append(names, policy.Name)
	}
	if names == nil {
		return nil, usage.Errorf("the model %s has no counterfactuals", m.Name)
	}
	return nil, usage.Errorf("the model %s has no policy %q; %s", m.Name, name, usage.Hint(name, names))
}

// PolicyCallOf returns a call whose settings are given as TOML text.
func PolicyCallOf(m *model.Model, name string, text []byte) (*PolicyCall, error) {
	call, err := NewPolicyCall(m, name)
	if err != nil {
		return nil, err
	}
	file, err := settings.Parse("the settings of "+name, text)
	if err != nil {
		return nil, err
	}
	return call, file.Load(call.Settings)
}

// ParsePolicyCall reads a policy's name and flags, quoted as in a shell.
func ParsePolicyCall(m *model.Model, line string) (*PolicyCall, error) {
	words, err := shell.Split(line)
	if err != nil {
		return nil, usage.Errorf("the policy %q: %w", line, err)
	}
	if len(words) == 0 {
		return nil, usage.Errorf("a policy is empty; give its name and flags, such as 'reserve --fallback 1.5'")
	}
	call, err := NewPolicyCall(m, words[0])
	if err != nil {
		return nil, err
	}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	settings.Bind(flags, call.Targets()...)
	if err := flags.Parse(words[1:]); err != nil {
		return nil, usage.Errorf("the policy %q: %w; `counterfactual --help` lists its flags", line, err)
	}
	if flags.NArg() > 0 {
		return nil, usage.Errorf("the policy %q: %q is no flag; give each policy a --policy of its own", line, flags.Arg(0))
	}
	return call, call.check(m)
}

// Targets returns the structs that hold the call's settings, for package settings.
func (c *PolicyCall) Targets() []any { return []any{c.Settings, &c.Scenario} }

// Name is that of the call's results.
func (c *PolicyCall) Name() string { return cmp.Or(c.Scenario.Name, c.Policy.Name) }

func (c *PolicyCall) arguments() []string {
	return slices.Concat(settings.Arguments(c.Settings, c.Policy.New()), settings.Arguments(&c.Scenario, &ScenarioSettings{}))
}

// Line is the inverse of ParsePolicyCall. It spells out the defaults, so it outlives a change in them.
func (c *PolicyCall) Line() string { return policyLine(c.Policy.Name, c.arguments()) }

func policyLine(policy string, arguments []string) string {
	return shell.Join(append([]string{policy}, arguments...))
}

var (
	fitForAName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,59}$`)
	// takenName matches the names of other scripts, of a policy's further files, and of Windows' devices.
	takenName = regexp.MustCompile(`^(?i)(fit|predict|.*-(auctions|by)|.*\.|(con|prn|aux|nul|com\d|lpt\d)(\..*)?)$`)
)

func (c *PolicyCall) check(m *model.Model) error {
	name := c.Name()
	ofAnother := slices.ContainsFunc(m.Policies, func(p model.Policy) bool {
		return p.Name != c.Policy.Name && strings.EqualFold(p.Name, name)
	})
	switch {
	case !fitForAName.MatchString(name):
		return usage.Errorf("--name %q cannot name a file; use up to 60 letters, digits and hyphens", name)
	case takenName.MatchString(name) || ofAnother:
		return usage.Errorf("--name %q is kept for other results; choose another", name)
	}
	return nil
}

// policyCalls reads the study's policies.
func (s *Study) policyCalls() (calls []*PolicyCall, _ error) {
	for _, line := range s.Further.Policies {
		call, err := ParsePolicyCall(s.Model, line)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(calls, func(other *PolicyCall) bool { return strings.EqualFold(other.Name(), call.Name()) }) {
			return nil, usage.Errorf("two policies are named %s; give one a --name of its own", call.Name())
		}
		call.inherited = slices.Contains(s.inherited, line)
		calls = append(calls, call)
	}
	return calls, nil
}

package node

import (
	"context"
	"crypto/tls"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/cluster/security"
)

// DefaultAddress is where a coordinator listens, and where others look for it.
const DefaultAddress = "127.0.0.1:7466"

// firstContact is how long Dial waits for a leader. It covers a takeover.
const firstContact = 12 * time.Second

// Connection says how to reach a cluster's coordinators.
type Connection struct {
	Coordinators []string
	// TLS is the folder of the caller's credentials.
	TLS      string
	Insecure bool
}

// Bind adds --coordinator, --tls and --insecure to flags.
func (c *Connection) Bind(flags *pflag.FlagSet) {
	flags.StringSliceVar(&c.Coordinators, "coordinator", nil, "the cluster's coordinator as `HOST:PORT`; add standbys after commas")
	bindSecurity(flags, &c.TLS, &c.Insecure)
}

func bindSecurity(flags *pflag.FlagSet, tls *string, insecure *bool) {
	flags.StringVar(tls, "tls", "", "`FOLDER` of this role's credentials, made by the credentials command")
	flags.BoolVar(insecure, "insecure", false, "allow addresses other than loopback without TLS")
}

// Remote reports whether a coordinator was named.
func (c *Connection) Remote() bool { return len(c.Coordinators) > 0 }

// Gone reports whether the folder of credentials has been deleted, as that of a passing cluster is.
func (c *Connection) Gone() bool {
	_, err := os.Stat(c.TLS)
	return c.TLS != "" && errors.Is(err, fs.ErrNotExist)
}

// Dial connects to the named coordinators, or to DefaultAddress. It fails if no
// leader answers soon; after that the client waits out any outage.
func (c *Connection) Dial(ctx context.Context) (Client, error) {
	f, err := c.finder(security.Client)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, firstContact)
	defer cancel()
	if _, err := f.leader(ctx); err != nil {
		_ = f.close()
		return nil, err
	}
	return &client{connect: f.leader, close: f.close}, nil
}

func (c *Connection) finder(role security.Role) (f *finder, err error) {
	addresses := c.Coordinators
	if !c.Remote() {
		addresses = []string{DefaultAddress}
	}
	for _, address := range addresses {
		if err := security.CheckAddress(address, c.TLS != "", c.Insecure); err != nil {
			return nil, usage.Mark(err)
		}
	}
	f = &finder{addresses: func(context.Context) ([]string, error) { return addresses, nil }}
	f.tls, err = loadTLS(c.TLS, role)
	return f, err
}

// loadTLS returns nil if dir is empty.
func loadTLS(dir string, role security.Role) (config *tls.Config, err error) {
	if dir != "" {
		config, err = security.Load(dir, role)
	}
	return config, usage.Mark(err)
}

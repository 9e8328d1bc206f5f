package node

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/cluster/security"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
)

// passwordVariable keeps the password off the command line, where other users see it.
const passwordVariable = "LOWBID_ETCD_PASSWORD"

// Etcd says how to reach an etcd cluster.
type Etcd struct {
	URLs              []string
	Prefix, TLS, User string
}

func (e *Etcd) bind(flags *pflag.FlagSet, purpose string) {
	flags.StringSliceVar(&e.URLs, "etcd", nil, purpose)
	flags.StringVar(&e.Prefix, "etcd-prefix", store.DefaultPrefix, "`PREFIX` of this cluster's keys in etcd")
	flags.StringVar(&e.TLS, "etcd-tls", "", "`FOLDER` with ca.crt and, if etcd asks for them, tls.crt and tls.key")
	flags.StringVar(&e.User, "etcd-user", "", "`NAME` of the etcd user, whose password is in $"+passwordVariable)
}

// config returns nil if no URL was given.
func (e *Etcd) config(insecure bool) (config *clientv3.Config, err error) {
	if len(e.URLs) == 0 {
		if e.TLS != "" || e.User != "" {
			return nil, usage.Errorf("--etcd-tls and --etcd-user need --etcd")
		}
		return nil, nil
	}
	config = &clientv3.Config{Username: e.User}
	if e.User != "" {
		if config.Password = os.Getenv(passwordVariable); config.Password == "" {
			return nil, usage.Errorf("--etcd-user needs its password in $%s", passwordVariable)
		}
	}
	if e.TLS != "" {
		if config.TLS, err = security.LoadEtcd(e.TLS); err != nil {
			return nil, usage.Errorf("--etcd-tls: %w", err)
		}
	}
	for _, url := range e.URLs {
		endpoint, err := e.endpoint(url, insecure)
		if err != nil {
			return nil, usage.Errorf("--etcd: %w", err)
		}
		config.Endpoints = append(config.Endpoints, endpoint)
	}
	return config, nil
}

// endpoint checks a URL, and gives it a scheme if it has none.
func (e *Etcd) endpoint(url string, insecure bool) (string, error) {
	scheme, address, found := strings.Cut(strings.TrimSuffix(url, "/"), "://")
	if !found {
		scheme, address = "http", scheme
		if e.TLS != "" {
			scheme = "https"
		}
	}
	if scheme != "https" && (scheme != "http" || e.TLS != "") {
		return "", fmt.Errorf("%s must start with https://, or with http:// if there is no --etcd-tls", url)
	}
	return scheme + "://" + address, security.CheckAddress(address, scheme == "https", insecure)
}

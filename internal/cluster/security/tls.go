package security

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Load returns a configuration, for either end of a connection, that shows a
// role's certificate and demands one from the same authority. The name that it
// expects of a server is the coordinators'.
func Load(dir string, role Role) (*tls.Config, error) {
	config, err := load(dir, true)
	if err != nil {
		return nil, fmt.Errorf("%w; --tls takes the %q folder that the credentials command made", err, role)
	}
	if leaf := config.Certificates[0].Leaf; !hasRole(leaf, role) {
		return nil, fmt.Errorf("%s holds the credentials of a %s, not of a %s", dir, strings.Join(leaf.Subject.OrganizationalUnit, ", "), role)
	}
	config.MinVersion = tls.VersionTLS13
	config.ServerName = coordinatorName
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, config.RootCAs
	return config, nil
}

// LoadEtcd returns a configuration for dialling etcd. The folder need hold only
// the authority, if etcd asks for no certificate.
func LoadEtcd(dir string) (*tls.Config, error) { return load(dir, false) }

func load(dir string, needCertificate bool) (*tls.Config, error) {
	path := filepath.Join(dir, authorityFile)
	authority, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
	if !config.RootCAs.AppendCertsFromPEM(authority) {
		return nil, fmt.Errorf("%s holds no certificate", path)
	}
	path = filepath.Join(dir, certificateFile)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) && !needCertificate {
		return config, nil
	}
	own, err := tls.LoadX509KeyPair(path, filepath.Join(dir, keyFile))
	if err != nil {
		return nil, err
	}
	if time.Now().After(own.Leaf.NotAfter) {
		return nil, fmt.Errorf("%s expired on %s", path, own.Leaf.NotAfter.Format(time.DateOnly))
	}
	config.Certificates = []tls.Certificate{own}
	return config, nil
}

func hasRole(certificate *x509.Certificate, role Role) bool {
	return slices.Contains(certificate.Subject.OrganizationalUnit, string(role))
}

// CheckAddress refuses to use an address other than loopback in the clear,
// unless the user insists. It looks up no name.
func CheckAddress(address string, protected, insecure bool) error {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return fmt.Errorf("%q is not an address of the form HOST:PORT", address)
	}
	if protected || insecure || host == "localhost" || net.ParseIP(host).IsLoopback() {
		return nil
	}
	return fmt.Errorf("%s is not a loopback address, so it needs TLS (see the credentials command), or --insecure on a network that you trust", address)
}

// Package security makes and loads a cluster's credentials, and decides who may
// listen where and call what.
package security

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"
)

// Role is what a certificate allows. It is the subject's organisational unit,
// and the name of the folder that holds the certificate.
type Role string

// The roles. The last two are signed by an authority of their own, so no worker
// or client can reach etcd.
const (
	Coordinator Role = "coordinator"
	Worker      Role = "worker"
	Client      Role = "client"
	Etcd        Role = "etcd"
	EtcdClient  Role = "etcd-client"
)

// The files in a role's folder, named as in a Kubernetes TLS secret.
const (
	authorityFile   = "ca.crt"
	certificateFile = "tls.crt"
	keyFile         = "tls.key"
)

// coordinatorName is in every coordinator's certificate. Peers check it instead
// of a host name, so coordinators may run on hosts not known in advance.
const coordinatorName = "lowbid-coordinator"

// ErrExists reports a folder that Create will not write into.
var ErrExists = errors.New("is not empty, and credentials are never overwritten; choose another folder")

// Create writes a folder per role into dir. hosts are the names and addresses
// of the etcd members, and of machines whose metrics are scraped. The
// authorities' keys are not kept, so nobody can issue more.
func Create(dir string, hosts []string, lifetime time.Duration) error {
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s %w", dir, ErrExists)
	}
	hosts = append([]string{"localhost", "127.0.0.1", "::1"}, hosts...)
	for _, roles := range [][]Role{{Coordinator, Worker, Client}, {Etcd, EtcdClient}} {
		authority, err := sign(nil, &x509.Certificate{
			Subject: pkix.Name{CommonName: fmt.Sprintf("lowbid %s authority", roles[0])},
			IsCA:    true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
		}, lifetime)
		if err != nil {
			return err
		}
		for _, role := range roles {
			holder, err := sign(authority, template(role, hosts), lifetime)
			if err != nil {
				return err
			}
			if err := holder.write(filepath.Join(dir, string(role)), authority); err != nil {
				return err
			}
		}
	}
	return nil
}

func template(role Role, hosts []string) *x509.Certificate {
	certificate := &x509.Certificate{
		Subject:  pkix.Name{CommonName: "lowbid-" + string(role), OrganizationalUnit: []string{string(role)}},
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	if role == Client || role == EtcdClient {
		return certificate
	}
	certificate.ExtKeyUsage = append(certificate.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	// etcd looks up each name in a peer's certificate, and one that is no host's
	// can stall every connection until DNS times out.
	if role != Etcd {
		certificate.DNSNames = []string{certificate.Subject.CommonName}
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			certificate.IPAddresses = append(certificate.IPAddresses, ip)
		} else {
			certificate.DNSNames = append(certificate.DNSNames, host)
		}
	}
	return certificate
}

type identity struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// sign makes a key and its certificate, self-signed if issuer is nil.
func sign(issuer *identity, certificate *x509.Certificate, lifetime time.Duration) (*identity, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if issuer == nil {
		issuer = &identity{certificate, key}
	}
	const clockSkew = time.Hour
	certificate.NotBefore, certificate.NotAfter = time.Now().Add(-clockSkew), time.Now().Add(lifetime)
	certificate.BasicConstraintsValid = true
	encoded, err := x509.CreateCertificate(rand.Reader, certificate, issuer.certificate, &key.PublicKey, issuer.key)
	if err != nil {
		return nil, err
	}
	certificate, err = x509.ParseCertificate(encoded)
	return &identity{certificate, key}, err
}

func (i *identity) write(dir string, authority *identity) error {
	key, err := x509.MarshalPKCS8PrivateKey(i.key)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	write := func(name, kind string, content []byte) error {
		return os.WriteFile(filepath.Join(dir, name), pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content}), 0o600)
	}
	return errors.Join(
		write(authorityFile, "CERTIFICATE", authority.certificate.Raw),
		write(certificateFile, "CERTIFICATE", i.certificate.Raw),
		write(keyFile, "PRIVATE KEY", key),
	)
}

package servers

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// ServerName is the one host name in the servers' certificate, beside 127.0.0.1.
const ServerName = "shiftwatch.test"

// Certificates holds the paths of PEM files signed by a throwaway authority.
type Certificates struct {
	CA, ClientCert, ClientKey string

	server string // Key and certificate in one file, as Kafka wants them.
	client *tls.Config
}

// NewCertificates writes a new authority and its certificates to dir.
func NewCertificates(dir string) (*Certificates, error) {
	ca, err := issue(nil, &x509.Certificate{
		Subject: pkix.Name{CommonName: "authority"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	})
	if err != nil {
		return nil, err
	}
	server, err := issue(ca, &x509.Certificate{
		Subject: pkix.Name{CommonName: "server"}, DNSNames: []string{ServerName}, IPAddresses: []net.IP{net.ParseIP(loopback)},
	})
	if err != nil {
		return nil, err
	}
	client, err := issue(ca, &x509.Certificate{Subject: pkix.Name{CommonName: "client"}})
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(client.certPEM, client.keyPEM)
	write := func(name string, parts ...[]byte) string {
		path := filepath.Join(dir, name)
		err = errors.Join(err, os.WriteFile(path, slices.Concat(parts...), 0o600))
		return path
	}
	c := &Certificates{
		CA:         write("ca.pem", ca.certPEM),
		ClientCert: write("client.pem", client.certPEM),
		ClientKey:  write("client.key", client.keyPEM),
		server:     write("server.pem", server.keyPEM, server.certPEM),
		client:     &tls.Config{RootCAs: x509.NewCertPool(), Certificates: []tls.Certificate{pair}},
	}
	c.client.RootCAs.AppendCertsFromPEM(ca.certPEM)
	return c, err
}

type identity struct {
	cert            *x509.Certificate
	key             *ecdsa.PrivateKey
	certPEM, keyPEM []byte
}

// issue makes a key for cert and has issuer sign it; nil means self-signed.
func issue(issuer *identity, cert *x509.Certificate) (*identity, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	id := &identity{cert: cert, key: key}
	if issuer == nil {
		issuer = id
	}
	cert.NotBefore, cert.NotAfter = time.Now().Add(-time.Hour), time.Now().AddDate(0, 0, 7)
	certDER, err := x509.CreateCertificate(rand.Reader, cert, issuer.cert, &key.PublicKey, issuer.key)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	id.certPEM = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})
	id.keyPEM = pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})
	return id, nil
}

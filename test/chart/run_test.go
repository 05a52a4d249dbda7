package chart

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"golang.org/x/crypto/bcrypt"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	subscriber = "15555550142"
	// unwritable is a folder that not even root can make.
	unwritable = "/dev/null/folder"
)

// node does for a pod what the kubelet would, in a temporary folder.
type node struct {
	manifests
	secrets map[string]Files
	// dns replaces names and ports in the ConfigMaps, as no cluster's resolver is at hand.
	dns *strings.Replacer
	// claim is the folder that stands for the store's volume.
	claim string
	// project is the folder that stands for the one in a project's image.
	project string
	// authority, if set, has signed the management port's certificate.
	authority *Authority
}

func (n node) mount(t *testing.T, pod core.PodSpec) string {
	root := t.TempDir()
	for _, mount := range pod.Containers[0].VolumeMounts {
		files := Files{".keep": ""}
		for _, volume := range pod.Volumes {
			switch {
			case volume.Name != mount.Name, volume.EmptyDir != nil:
			case volume.PersistentVolumeClaim != nil:
				Equal(t, mount.ReadOnly || n.manifests["PersistentVolumeClaim/"+volume.PersistentVolumeClaim.ClaimName] == nil, false)
			case volume.Secret != nil && volume.Secret.Items != nil:
				files[volume.Secret.Items[0].Path] = n.secrets[volume.Secret.SecretName][volume.Secret.Items[0].Key]
			case volume.Secret != nil:
				files = n.secrets[volume.Secret.SecretName]
			default:
				configMap := n.manifests["ConfigMap/"+volume.ConfigMap.Name].(*core.ConfigMap)
				for name, content := range configMap.Data {
					files[name] = n.dns.Replace(content)
				}
				for name, content := range configMap.BinaryData {
					files[name] = string(content)
				}
			}
		}
		files.Write(t, filepath.Join(root, mount.MountPath))
	}
	return root
}

// stateFolder stands for /var/lib/tollbridge. Without a volume there, it is as read-only as the rest of the image.
func (n node) stateFolder(t *testing.T, pod core.PodSpec) string {
	for _, mount := range pod.Containers[0].VolumeMounts {
		for _, volume := range pod.Volumes {
			switch {
			case mount.MountPath != "/var/lib/tollbridge" || mount.ReadOnly || volume.Name != mount.Name:
			case volume.EmptyDir != nil:
				return t.TempDir()
			default:
				return n.claim
			}
		}
	}
	return unwritable
}

// command gives the variables and the arguments of a pod's container.
func (n node) command(t *testing.T, pod core.PodSpec, name string) (env, args []string) {
	expand := []string{"/var/lib/tollbridge", n.stateFolder(t, pod), "/nonexistent", unwritable}
	// The check opens no port, so it can judge the pods' real addresses.
	if pod.Containers[0].Args[0] == "serve" {
		env = []string{"LISTEN_HOST=127.0.0.1"}
		expand = append(expand, "0.0.0.0", "127.0.0.1")
	}
	for _, variable := range pod.Containers[0].Env {
		value := strings.NewReplacer(expand...).Replace(variable.Value)
		switch from := variable.ValueFrom; {
		case from != nil && from.FieldRef != nil:
			Equal(t, variable.Name+" "+from.FieldRef.FieldPath, "POD_NAME metadata.name")
			value = name
		case from != nil && from.ConfigMapKeyRef != nil:
			value = n.manifests["ConfigMap/"+from.ConfigMapKeyRef.Name].(*core.ConfigMap).Data[from.ConfigMapKeyRef.Key]
		case from != nil:
			value = n.secrets[from.SecretKeyRef.Name][from.SecretKeyRef.Key]
		case variable.Name == "SOAP_PORT", variable.Name == "REST_PORT", variable.Name == "ADMIN_PORT":
			value = "0" // the pods share one address here
		}
		env = append(env, variable.Name+"="+value)
		expand = append(expand, "$("+variable.Name+")", value)
	}
	paths := strings.NewReplacer("=/etc/n2svcd", "="+n.project, "=/etc/", "="+n.mount(t, pod)+"/etc/")
	for _, arg := range pod.Containers[0].Args {
		args = append(args, strings.NewReplacer(expand...).Replace(paths.Replace(arg)))
	}
	return env, args
}

// runCheck runs the hook that comes before an install or an upgrade.
func (n node) runCheck(t *testing.T) (string, error) {
	env, args := n.command(t, n.job("check").Spec, release+"-check-x7k2p")
	return Try("", "env", slices.Concat(env, []string{string(binary)}, args)...)
}

func (n node) start(t *testing.T, ordinal int) *Instance {
	if output, err := n.runCheck(t); err != nil {
		t.Fatalf("the hook stops the install: %s", output)
	}
	pod := n.gateway().Spec
	env, args := n.command(t, pod, fmt.Sprintf("%s-%d", release, ordinal))
	instance := binary.Start(t, env, args...)
	if n.authority != nil {
		instance.HTTP.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: n.authority.Pool}
	}
	instance.AwaitReady(t)
	instance.Get(instance.AdminURL+pod.Containers[0].LivenessProbe.HTTPGet.Path[1:]).Want(t, 200)
	instance.Get(instance.AdminURL+pod.Containers[0].ReadinessProbe.HTTPGet.Path[1:]).Want(t, 200)
	return instance
}

func (n node) helmTest(t *testing.T, instance *Instance) (string, error) {
	command := n.job("test").Spec.Containers[0].Command
	Need(t, "curl")
	return Try("", "env", append([]string{"ADMIN_URLS=" + instance.AdminURL, "SOAP_URL=" + instance.URL}, command...)...)
}

func simulatorAt(port string) *strings.Replacer {
	return strings.NewReplacer(`"`+release+`-simulator" remote_port="3868"`, `"127.0.0.1" remote_port="`+port+`"`)
}

func TestDefaultValuesRunOnePodThatChargesOnceThroughARestart(t *testing.T) {
	m := render(t)
	Equal(t, *m.statefulSet().Replicas, 1)
	simulator := m["Deployment/"+release+"-simulator"].(*apps.Deployment).Spec.Template.Spec.Containers[0]
	ocs := Start(t, exec.Command(string(binary), append(simulator.Args, "--listen=127.0.0.1:0")...))
	n := node{manifests: m, dns: simulatorAt(ocs.Find(t, `127.0.0.1:(\d+)`))}
	output, err := n.runCheck(t)
	Must(t, err)
	Contains(t, output, "n2svcd.xml: ok")

	// A container that restarts keeps its pod's folders.
	env, args := n.command(t, n.gateway().Spec, release+"-0")
	charge := func() *Instance {
		g := binary.Start(t, env, args...)
		g.AwaitReady(t)
		g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>99.00", "<sessionId>"+release+"-0.example.net;")
		Lacks(t, g.String(), "unknown parameter", "ERROR")
		return g
	}
	charge().Kill()
	output, err = n.helmTest(t, charge())
	Must(t, err)
	Contains(t, output, "<balance>98.99</balance>")
}

func TestProductionValuesWorkAndStayText(t *testing.T) {
	authority := NewAuthority(t)
	identity := authority.Issue(t, "gw")
	pem := Files{"tls.crt": identity.Cert, "tls.key": identity.Key, "ca.crt": authority.PEM}
	hash, err := bcrypt.GenerateFromPassword([]byte("portal-pw"), bcrypt.MinCost)
	Must(t, err)
	const password = `"'<&${HOME}>`
	hss := ServePeer(t, func(link *Link, m *codec.Message) { link.Send(Answer(m, Result(2001))) })
	n := node{
		manifests: render(t, "-f", "testdata/production.yaml", "--set", "admin.strictReadiness=false"), // only the HSS is there
		secrets:   map[string]Files{"soap": pem, "ocs": pem, "partners": {"shop": password, "portal": string(hash)}, "admin": {"password": "admin-pw"}, "store": {"url": StartPostgres(t).URL}},
		dns: strings.NewReplacer(`"hss.example.net" remote_port="3868"`, `"127.0.0.1" remote_port="`+hss+`"`,
			`"ocs1.example.net" remote_port="5658"`, `"127.0.0.1" remote_port="`+FreePort(t)+`"`,
			`"ocs2.example.net" remote_port="3868"`, `"127.0.0.1" remote_port="`+FreePort(t)+`"`),
	}
	instance := n.start(t, 0)
	instance.HTTP.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: authority.Pool}}
	as := func(credentials string) Response {
		return instance.Call("Show", "", Basic(credentials)...)
	}
	response := as("a&b <shop>:"+password).Want(t, 200, "<limit>15555550142</limit>", "<result>2001</result>")
	Equal(t, response.Text("odd"), "\"'&<]]>${HOME}$(POD_NAME) {{ .Values }}\n\tend")
	Equal(t, response.Text("text")+response.Text("user"), "<&'{{ x }}>a&b <shop>")
	as("portal:portal-pw").Want(t, 200)
	as("portal:wrong").Want(t, 401)
	instance.Get(instance.URL+"?wsdl").Want(t, 200, `targetNamespace="urn:a&amp;b"`)
	Lacks(t, instance.String(), "unknown parameter", "ERROR")

	output, err := n.helmTest(t, instance)
	Must(t, err)
	Equal(t, output, "ok\n") // with real peers it charges nobody
}

func TestOwnConfigurationAndWSDL(t *testing.T) {
	generated := Setup{Files: Files{"scripts/Op.lua": "---@param args { n: integer }\nreturn function(args) end"}}.Start(t)
	own := Files{
		"service.wsdl": generated.Get(generated.URL + "?wsdl").Body,
		"Op.lua":       "return function(args) return { kind = type(args.n) } end",
		"n2svcd.xml":   strings.Replace(Setup{Handler: `wsdl="../wsdl/service.wsdl"`}.XML(), `"scripts"`, `"../scripts"`, 1),
	}.Write(t, t.TempDir())
	files := []string{"--set", "wsdl.main=service.wsdl", "--set-file", `wsdl.files.service\.wsdl=` + own + "/service.wsdl", "--set-file", `scripts.files.Op\.lua=` + own + "/Op.lua"}
	port, _ := Simulate(t, nil)
	for _, args := range [][]string{{"--set-file", "config.file=" + own + "/n2svcd.xml"}, {"--set", "diameter.peers[0].host=127.0.0.1,diameter.peers[0].port=" + port}} {
		n := node{manifests: render(t, slices.Concat(args, files, []string{"--set", onVolume, "--set", anonymous})...), dns: strings.NewReplacer(), claim: t.TempDir()}
		Lacks(t, n.names(), "simulator")
		n.start(t, 0).Call("Op", "<n>1</n>").Want(t, 200, ">number<")
	}
}

func TestValuesForServicesAndLimitsTakeEffect(t *testing.T) {
	asker := ServePeer(t, func(link *Link, m *codec.Message) {
		if m.IsRequest() {
			link.Send(Wire(diam.Header{CommandFlags: diam.RequestFlag, CommandCode: diam.ReAuth}), Answer(m, Result(4012)))
		}
	})
	n := node{manifests: render(t, "-f", "testdata/services.yaml"), secrets: map[string]Files{"admin": {"password": "pw"}}, dns: simulatorAt(asker), claim: t.TempDir()}
	g := n.start(t, 0)
	hold := func(partner, arguments string) Response {
		return g.Post(Envelope(SOAP11, `<Token s:mustUnderstand="1"/>`, Operation("Hold", arguments)), "X-Partner", partner)
	}
	hold("shop", "<n>1</n><extra/>").Want(t, 200, "<ns1:HoldResponse", ">refused<")
	for _, line := range []string{"tick in north", "asked in north", `"user":"shop","operation":"Hold"`} {
		g.Await(t, line)
	}
	hold("shop", "<n>1</n>").Want(t, 200)
	hold("shop", "<n>1</n>").Want(t, 429)
	hold("other", strings.Repeat(" ", 2000)).Want(t, 413)
	Equal(t, g.Call("Hold", "<n>1</n>").Status == 200, false)
	Equal(t, g.Metric("tollbridge_lua_max_concurrent"), 4096+256+4)
	Lacks(t, g.String(), "unknown parameter", "in memory", "ERROR")
	Contains(t, n.configuration(),
		`id="old-shop"`, `max_concurrent="5"`, `"max_bytes_in_flight" value="100000000"`, `"max_connections" value="9000"`,
		`reference_days="30"`, `refunds="unbounded"`, `"strict_readiness" value="no"`)
}

func TestPasswordFilesComeFromSecrets(t *testing.T) {
	hash, err := bcrypt.GenerateFromPassword([]byte("two"), bcrypt.MinCost)
	Must(t, err)
	port, _ := Simulate(t, map[string]string{subscriber: "1"})
	users := `soap.users=[{"name":"a","passwordFile":{"secret":"s","key":"a"}},{"name":"b","passwordHashFile":{"secret":"s","key":"b"}}]`
	g := node{manifests: render(t, "--set-json", users), secrets: map[string]Files{"s": {"a": "one\n", "b": string(hash)}}, dns: simulatorAt(port)}.start(t, 0)
	for credentials, status := range map[string]int{"a:one": 200, "b:two": 200, "a:two": 401} {
		g.Call("CheckBalance", "<msisdn>"+subscriber+"</msisdn>", Basic(credentials)...).Want(t, status)
	}
}

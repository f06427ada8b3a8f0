// Two invented people's passports, from the check to a complaint, against a sandbox office.
// It uses nothing but .NET's own libraries.
//
// Arguments: the service's address, a folder with the office's certs/authority.key and .pem, and the
// folder examples/images. The API key is in XPASS_API_KEY.

using System.Net.Http.Json;
using System.Security.Cryptography;
using System.Text.Json.Nodes;

var (office, images) = (args[1], args[2]);
using var http = new HttpClient { BaseAddress = new Uri($"{args[0]}/v1/0729/") };
http.DefaultRequestHeaders.Authorization = new("Bearer", Environment.GetEnvironmentVariable("XPASS_API_KEY"));
http.DefaultRequestHeaders.Add("XPass-Clerk", Uri.EscapeDataString("Jörg Beispiel"));
http.DefaultRequestHeaders.Add("Accept-Language", "en");

// The vendor's own records. A real register stores the cursor in the same transaction.
var register = new SortedDictionary<string, JsonNode>();
var cursor = "";

var anna = Application(1, "V-1", "Weißgerber", "Anna");
var olga = Application(2, "V-2", "Özgüner", "Olga");
olga["groesse"] = "17";
var check = await Post("check", new { applications = new[] { anna, olga } });
foreach (var finding in check["findings"]!.AsArray())
    Console.WriteLine($"row {finding!["row"]} {finding["field"]}: {finding["message"]}");
olga["groesse"] = "171";
var serials = await Order(new { applications = new[] { anna, olga } });

// The producer rejects Olga's application, so it is ordered again under a new serial.
await Producer(new { reject = new[] { serials[1] } });
var second = (await Order(new { applications = new[] { olga }, reorder = true }))[0];

await Producer(new { deliver = true });
await Post("goods-in", new { serials = new[] { serials[0], second } }, Guid.NewGuid());

// After a time-out, send the same request with the same id. It is booked once.
var id = Guid.NewGuid();
await Post("hand-over", new { serials = new[] { second } }, id);
await Post("hand-over", new { serials = new[] { second } }, id);

// The chip in Anna's passport is dead.
anna["referenz"] = "V-3";
anna["reklamiert"] = serials[0];
anna["grund"] = "Chip";
anna["verbleib"] = "Dokument mitgeschickt";
anna["information"] = "Passstelle, Zimmer 12";
await Order(new { applications = new[] { anna }, complaint = true });
await Producer(new { });

foreach (var (serial, last) in register)
    Console.WriteLine($"register {serial} {last["reference"]} {last["state"]}");

Dictionary<string, object> Application(int number, string reference, string family, string given)
{
    object Attach(string name) => new { base64 = File.ReadAllBytes(Path.Combine(images, $"{number}-{name}")) };
    return new()
    {
        ["produktart"] = "314", ["referenz"] = reference, ["antragsdatum"] = DateOnly.FromDateTime(DateTime.Now),
        ["familienname"] = family, ["vorname"] = given, ["geburtsdatum"] = $"1985-04-0{number}",
        ["geburtsort"] = "Mölln", ["geschlecht"] = "F", ["groesse"] = "168", ["augenfarbe"] = "grün",
        ["wohnort"] = "Lübeck", ["lichtbild"] = Attach("lichtbild.jp2"), ["unterschrift"] = Attach("unterschrift.jpg"),
        ["fingerabdruck_links"] = Attach("fingerabdruck_links.dg3"),
        ["fingerabdruck_rechts"] = Attach("fingerabdruck_rechts.dg3"),
        ["xinfos"] = new[] { Attach("xinfos.xml") },
    };
}

async Task<JsonNode> Post(string path, object? body, Guid? requestId = null)
{
    using var request = new HttpRequestMessage(HttpMethod.Post, path);
    if (body != null) request.Content = JsonContent.Create(body);
    if (requestId != null) request.Headers.Add("Idempotency-Key", requestId.ToString());
    using var response = await http.SendAsync(request);
    var answer = (await response.Content.ReadFromJsonAsync<JsonNode>())!;
    return response.IsSuccessStatusCode ? answer : throw new InvalidOperationException($"{answer["findings"]}");
}

// Prepares drafts, shows each Bestellschein, signs here, and returns the ordered serials.
async Task<List<string>> Order(object request)
{
    var certificates = new[] { File.ReadAllText(Path.Combine(office, "certs/authority.pem")) };
    var ordered = new List<string>();
    foreach (var draft in (await Post("drafts", request))["drafts"]!.AsArray())
    {
        Console.WriteLine(draft!["slip"]!.GetValue<string>());
        var asked = await Post($"drafts/{draft["key"]}/to-sign", new { certificates });
        var signed = new Dictionary<string, byte[]> { ["signature"] = Sign(asked["data"]!) };
        if (asked["complaint_data"] is { } complaint) signed["complaint_signature"] = Sign(complaint);
        await Post($"drafts/{draft["key"]}/send", signed);
        ordered.AddRange(draft["serials"]!.AsArray().GetValues<string>());
    }
    return ordered;
}

// Signs with the sandbox's RSA key. For a card, take the key from its certificate's GetRSAPrivateKey().
byte[] Sign(JsonNode data)
{
    using var key = RSA.Create();
    key.ImportFromPem(File.ReadAllText(Path.Combine(office, "certs/authority.key")));
    var bytes = Convert.FromBase64String(data.GetValue<string>());
    return key.SignData(bytes, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1);
}

// Lets the sandbox answer, and brings the register up to date by the events alone.
async Task Producer(object behaviour)
{
    var done = await Post("sandbox", behaviour);
    if (!done["ok"]!.GetValue<bool>()) throw new InvalidOperationException("The sandbox has failed.");
    await Post("receive", null); // The service's timer would do this too.
    JsonNode page;
    do
    {
        page = (await http.GetFromJsonAsync<JsonNode>($"events?after={cursor}"))!;
        foreach (var one in page["events"]!.AsArray()) register[one!["serial"]!.GetValue<string>()] = one;
        cursor = page["cursor"]!.GetValue<string>();
    } while (page["more"]!.GetValue<bool>());
}

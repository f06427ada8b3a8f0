<?xml version="1.0" encoding="UTF-8"?>
<dataSig xmlns="http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"><ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#" xmlns="http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"><ds:SignedInfo><ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/><ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/><ds:Reference URI="#object"><ds:Transforms><ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></ds:Transforms><ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue>N6H6PByGYDT7/eBpkAjG6lWlfAqARm2LQ31x9K4z6Jk=</ds:DigestValue></ds:Reference></ds:SignedInfo><ds:SignatureValue>ICBNd7jb6PvSZhdkvbis4eOPQYOz+DQb9AMaxZbNOpmbKNPzj3CjtGha7Bz2YPXm6lCkRujjJEoUgPiX0EEWDuCCfCUZD0tyiTNeQnWMZa9RRkNcT55QxU/y/sQYYxiqmH/VFfyGtoFyfEeG64cprCmEW9A6y3uOX2a1/lFydX7gukq+0zE0LsY/jNICU6s7yi7WHEyrcpZd73B+1IZ9iQSKExzmw0DkJtuitJT5/Wdp7ffy0Jvb/83e1flde0ITNks1qJcO7nkflc6hVewHOhYvCiqblkvBjzlE+fw/BAhC34XkNJ/SpwYxTrcuWRGS04FmLhL+iB9fBlZzPmfniw==</ds:SignatureValue><ds:KeyInfo><ds:X509Data><ds:X509Certificate>MIIDfDCCAmSgAwIBAgIUfVSbY1syjNGm7KijjexDf8v9do8wDQYJKoZIhvcNAQEL
BQAwTzELMAkGA1UEBhMCREUxIjAgBgNVBAoMGXhwYXNzIHNhbmRib3ggLSB0ZXN0
IG9ubHkxHDAaBgNVBAMME1NhbmRib3ggQ0EgNDJjMDcxZjAwHhcNMjUxMjI0MDIy
NjE4WhcNMzUxMjI1MDIyNjE4WjA/MQswCQYDVQQGEwJERTEiMCAGA1UECgwZeHBh
c3Mgc2FuZGJveCAtIHRlc3Qgb25seTEMMAoGA1UEAwwDQkRSMIIBIjANBgkqhkiG
9w0BAQEFAAOCAQ8AMIIBCgKCAQEAtH1FaFyUydE+rcuEvPVZtQ3qIBxF5cwd0hJF
l7tsJvOxJ8envWgRww4J2+T6IXdHZOSofSSrxD1bsJfgOu6PLbTUU66atRJiKosY
O3SpFWXmmFszOMEQH32iLnVXvNI221JOdbRHLDFuOgZCjcEKTs/6QWEmx/ZTlA0c
NSMwhMGIMqPEHOo6KP1+IXNDlG0X5yJgBj4jEBSbwK96bzFYtWfL3f4ooT3ZiUB2
gKMVNdRmQfvUuyPtPlq6wRTk/W+Z25E5x+kfUfK4eC5qVzT1MPPqUpPGaeeMWsRj
bGzx40om3ZOrJcsd7jbOSQ3l2Kw3Q2k8jYWcaVBPMqtPzJa1FQIDAQABo2AwXjAM
BgNVHRMBAf8EAjAAMA4GA1UdDwEB/wQEAwIF4DAdBgNVHQ4EFgQUaxyJ789dKDaf
1HqEGB4Rn53iaGMwHwYDVR0jBBgwFoAU+Xk3mwbh23na70oYJlx68XW5Mh4wDQYJ
KoZIhvcNAQELBQADggEBAKY7ycYkgYhlg/GmAQvzb8RFBK/uH0r8ct4NCoTd3Pg4
OIbQvmZmPyoCY35Vwrkz6XVpU16hVehnw3nQZ8mqZVNw4oEx/UMmi5KJqdTCFhEy
MEj+y3nHHQahk07PHF803FOTXJN/hKOSuCgkeu1A3/VDFLpHGHzFDFLRr0VPjMGx
60TAB2HTBEljHBm6//Ork/fG9ZHC6qyCdxNOzqPmsftudJmALo2ip+KIc6Fpbe5z
sT8d57xI2ktTdtdvs+4YAYAORngvbLRUCl7Vgb421NyK439llCjQQkT0lue4ZRnj
ZYy8Im53AyXQi0c1ujyvoXzBvV46/iBL7hBanJaKuTc=
</ds:X509Certificate></ds:X509Data></ds:KeyInfo><ds:Object Id="object"><reklamation.information xmlns="http://xpass.bsi.bund.de/2006/03/xpass"><nachrichtenkopf kommentar="Sandbox: Es wird kein Dokument hergestellt."><erstellungszeitpunkt>2026-12-25T02:26:23.022997+00:00</erstellungszeitpunkt><absender>BDR</absender><empfaenger>0729</empfaenger></nachrichtenkopf><vorgangsnummer>R07290020</vorgangsnummer><inforeklamation><seriennummer>0729000017</seriennummer><produktart>408</produktart><status>0</status><beschreibung>Die Reklamation ist anerkannt und wird gutgeschrieben.</beschreibung></inforeklamation></reklamation.information></ds:Object></ds:Signature></dataSig>

<?xml version="1.0" encoding="UTF-8"?>
<dataSig xmlns="http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"><ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#" xmlns="http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"><ds:SignedInfo><ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/><ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/><ds:Reference URI="#object"><ds:Transforms><ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></ds:Transforms><ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue>gz3WC8FpW3OKD6G/7V1CI4oK0yQhW3HF8Nw2HL9TjiA=</ds:DigestValue></ds:Reference></ds:SignedInfo><ds:SignatureValue>i8cxjBkB9rmHEhLKTdpAmmmLMVpt+ugbvd6GndR11JiucJY6nWNw5j9QfxypRXSJpXESJYmefLADilnWZuoXQ9WMv3MChjgUNQCEsWYoVYCoLP3ZvvZRI8mslNRCWnU/4WD2E9D0i+eZBqAQeg+9NvJBstlEhbClQxjNSryun5/t5wWEGoYf0PhgtcKdVzhd6Z5Xn/bN+pNdUlxNFFscZ6C6EjOT1Fps9+5kYPgQoq7vW5VMy1hqtTW5ek1CPmtEFjyW8cZeJIoRqxsfqINLB5y5c5sA1L4HzzU/dVsPC/WKll/kHHEIwFGzExTKtAiZhrc3FZvpmx52xjbOmWxWjw==</ds:SignatureValue><ds:KeyInfo><ds:X509Data><ds:X509Certificate>MIIDfDCCAmSgAwIBAgIUfVSbY1syjNGm7KijjexDf8v9do8wDQYJKoZIhvcNAQEL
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
</ds:X509Certificate></ds:X509Data></ds:KeyInfo><ds:Object Id="object"><bestellung.information xmlns="http://xpass.bsi.bund.de/2006/03/xpass"><nachrichtenkopf kommentar="Sandbox: Es wird kein Dokument hergestellt."><erstellungszeitpunkt>2026-12-25T02:26:22.150241+00:00</erstellungszeitpunkt><absender>BDR</absender><empfaenger>0729</empfaenger></nachrichtenkopf><infoblock fehlerbestellung="false" status="20001" typ="Auftragsbestaetigung"><erstellungszeitpunkt>2026-12-25T02:26:20+00:00</erstellungszeitpunkt><bestellnummer>07290013</bestellnummer><bearbeitungsnummer>20261225000019</bearbeitungsnummer><produktart>408</produktart><status>20001, erfasst</status><externerschluessel>07290013-ca321b4c65d4</externerschluessel><anzahldokumente>3</anzahldokumente><anzahltestdokumente>0</anzahltestdokumente><anzahlfehlerdokumente>1</anzahlfehlerdokumente><anzahlnachlieferungsdokumente>0</anzahlnachlieferungsdokumente><fehlerdokumente><fehlerdokument><seriennummer>0729000028</seriennummer><fehler><fehlernummer>999</fehlernummer><fehlertext>Abgewiesen, wie der Sandbox vorgegeben</fehlertext></fehler></fehlerdokument></fehlerdokumente></infoblock></bestellung.information></ds:Object></ds:Signature></dataSig>

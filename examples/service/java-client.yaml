# The settings with which OpenAPI Generator makes the client that the Java examples use.
generatorName: java
library: native
additionalProperties:
  invokerPackage: xpass.client
  apiPackage: xpass.client.api
  modelPackage: xpass.client.model
  openApiNullable: false
  # A later release may add a state or a kind of case.
  enumUnknownDefaultCase: true

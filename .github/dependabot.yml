version: 2
updates:
  - package-ecosystem: npm
    directory: /
    schedule:
      interval: weekly
    groups:
      # The function's build stubs parts of the SDK, so its packages are tested together.
      aws-sdk:
        patterns: ["@aws-sdk/*", "@smithy/*"]
      aws-cdk:
        patterns: [aws-cdk, aws-cdk-lib, cdk-nag, constructs]
      others:
        patterns: ["*"]
        update-types: [minor, patch]
  - package-ecosystem: github-actions
    directory: /
    schedule:
      interval: monthly
    groups:
      actions:
        patterns: ["*"]
